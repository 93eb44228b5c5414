from text.shout import shout


def headline(count):
    return shout(f"{count} new")
