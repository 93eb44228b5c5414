import unittest

from words.count import most_frequent


class MostFrequentTest(unittest.TestCase):
    def test_ignores_case(self):
        self.assertEqual(most_frequent(["dog", "Cat", "cat"]), "cat")

    def test_ignores_common_words(self):
        self.assertIsNone(most_frequent(["the", "and"]))
