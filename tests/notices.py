"""Hearing what the library tells its caller."""

import qhw


class Notices(qhw.Progress):
    def __init__(self):
        self.texts = []

    def notice(self, text):
        self.texts.append(text)
