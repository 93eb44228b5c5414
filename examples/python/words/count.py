from collections import Counter
from pathlib import Path

COMMON = set(Path(__file__).with_name("common.txt").read_text(encoding="utf-8").split())


def most_frequent(words):
    counts = Counter(word for word in map(str.lower, words) if word not in COMMON)
    return max(counts, key=counts.get, default=None)
