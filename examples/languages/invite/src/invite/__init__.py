import os
import subprocess
import sys


def main():
    greeting = subprocess.check_output([os.environ["GREETER"], *sys.argv[1:]], text=True)
    print(greeting.strip(), "Come at eight.")
