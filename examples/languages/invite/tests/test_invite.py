import subprocess


def test_the_go_program_greets_the_guests():
    printed = subprocess.check_output(["invite", "Ada", "Grace"], text=True)
    assert printed == "Hello, Ada and Grace! Come at eight.\n"
