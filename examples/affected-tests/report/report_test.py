import unittest

from report.report import headline


class ReportTest(unittest.TestCase):
    def test_headline(self):
        self.assertEqual(headline(2), "2 NEW!")
