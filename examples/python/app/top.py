import sys

from words.count import most_frequent

if __name__ == "__main__":
    print(most_frequent(sys.argv[1:]))
