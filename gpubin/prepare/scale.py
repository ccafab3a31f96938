def of_writing(backend, page):
    return 1


def at_full_size(b, drawn, f):
    return drawn
