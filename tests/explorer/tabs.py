"""A browser tab that remembers whatever went wrong in it."""

import re

DESKTOP = {"width": 1200, "height": 800}

# Chromium logs every 4xx reply itself, even one that the page expects, such as `no-route`.
_REFUSAL = re.compile(r"Failed to load resource: the server responded with a status of (\d+)")


class Tab:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.complaints, self.expected = [], set()
        page.on("console", self._heard)
        page.on("pageerror", lambda error: self.complaints.append(str(error)))
        page.on("dialog", lambda dialog: (self.complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(url) or self.complaints.append(request.url))

    def reset(self):
        self.page.unroute_all()
        self.page.set_viewport_size(DESKTOP)
        self.page.emulate_media(color_scheme="light")
        self.complaints, self.expected = [], set()

    def open(self, link, *, refused=()):
        """Show a view afresh, and wait for its answer. `refused` are the statuses that the test will cause."""
        self.expected |= set(refused)
        self.page.goto(f"{self.url}/#/nowhere")
        self.page.get_by_text("There is no such view").wait_for()
        self.page.goto(f"{self.url}/#/{link}")
        self.page.locator("main:has(h1, .notice):not(:has(.loading))").wait_for()
        return self.page

    def lines(self, selector):
        """The text of each match, with its white space made plain."""
        return [" ".join(text.split()) for text in self.page.locator(selector).all_inner_texts()]

    def _heard(self, message):
        refusal = _REFUSAL.match(message.text)
        if message.type in ("error", "warning") and not (refusal and int(refusal[1]) in self.expected):
            self.complaints.append(message.text)


def expect(locator):
    """Playwright's own, imported late so that these tests can be collected, and skipped, without it."""
    from playwright import sync_api

    return sync_api.expect(locator)
