"""A workbench in its own process, and a browser that uses it as a person would."""

import base64
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
from lxml import html

ROOT = Path(__file__).parent.parent.parent
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_DROP = """(node, files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, content] of files) {
    const bytes = Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));
    dataTransfer.items.add(new File([bytes], name));
  }
  node.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
_PASTE = """(node, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  node.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
}"""


@contextmanager
def served(folder, *flags):
    """Yield the process of `scopedyn app`, with the `address` that it printed."""
    command = [sys.executable, "-m", "scopedyn", "app", str(folder), "--no-browser", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as process:
        try:
            process.address = process.stdout.readline().strip()
            yield process
        finally:
            process.kill()


@contextmanager
def chromium(path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_FLAGS)
        try:
            yield browser
        finally:
            browser.close()


class Client:
    """The page's own requests, without a browser."""

    def __init__(self, address):
        self.address = address
        self.http = httpx.Client(base_url=address, timeout=90, trust_env=False)

    def page(self, name, **query):
        """Return a page once no work is under way on it."""
        for _ in range(1800):
            page = html.fromstring(self.http.get(name, params=query).text)
            if "data-busy" not in page.body.attrib:
                return page
            time.sleep(0.05)
        raise TimeoutError(name)

    def text(self, name, **query):
        return " ".join(self.page(name, **query).text_content().split())

    def do(self, action, files=(), **fields):
        """Return the action's error, or None. `files` are pairs of a name and its bytes."""
        fields |= {"keys": json.dumps(fields["keys"])} if "keys" in fields else {}
        uploads = [("files", file) for file in files] or None
        return self.http.post(f"do/{action}", data=fields, files=uploads).json().get("error")


class User:
    """One tab, on a laptop's screen. It notes every request, and every error of the page's scripts."""

    def __init__(self, browser, address):
        self.address, self.requests, self.errors = address, [], []
        self.page = browser.new_page(viewport={"width": 1366, "height": 700})
        self.page.set_default_timeout(90_000)
        self.page.context.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda said: "Security Policy" in said.text and self.errors.append(said.text))
        self.page.on("dialog", lambda dialog: dialog.accept())
        self.page.goto(address)
        self.wait()

    def wait(self):
        """Wait until all is sent, and no work is under way."""
        self.page.locator("html[data-pending='0'] body:not([data-busy])").wait_for(state="attached")

    def open(self, address):
        self.page.goto(self.address + address)
        self.wait()

    def click(self, words):
        self.page.locator("a, button, summary").filter(has_text=words).locator("visible=true").first.click()
        self.wait()

    def field(self, label):
        return (
            self.page.locator(label) if label[0] in "#[" else self.page.get_by_label(label, exact=True).first
        )

    def enter(self, label, text):
        field = self.field(label)
        if field.evaluate("node => node.matches('select')"):
            field.select_option(text)
        else:
            field.fill(text)
            field.blur()
        self.wait()

    def type(self, text):
        """Press keys one after the other, with tabs and line ends as Tab and Enter."""
        for letter in text:
            self.page.keyboard.press("Tab") if letter == "\t" else self.page.keyboard.type(letter)
        self.wait()

    def paste(self, label, text):
        self.field(label).evaluate(_PASTE, text)
        self.wait()

    def drop(self, label, *paths):
        files = [(path.name, base64.b64encode(path.read_bytes()).decode()) for path in paths]
        self.field(label).evaluate(_DROP, files)
        self.wait()

    def text(self, selector="main"):
        return self.page.locator(selector).first.inner_text()
