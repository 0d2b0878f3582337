"""browser.py PAGE WIDTH:light|dark[:SCREENSHOT]...: opens a page in Chromium with the network
off, and prints a line of JSON for each view, on what a reader would meet. The page may run no
script, so this measures it from outside, through the DevTools protocol."""
import base64
import json
import os
import pathlib
import subprocess
import sys
import tempfile

MEASURE = """(() => {
    document.querySelectorAll('details').forEach(details => details.open = true);
    const all = [...document.body.querySelectorAll('*')];
    const channels = colour => colour.match(/[\\d.]+/g).map(Number);
    const background = element => {
        const colour = getComputedStyle(element).backgroundColor;
        return channels(colour)[3] === 0 ? background(element.parentElement) : colour;
    };
    // Relative luminance and contrast, as WCAG 2 defines them.
    const luminance = colour => channels(colour).slice(0, 3).map(c => c / 255)
        .map(c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
        .reduce((sum, c, i) => sum + c * [0.2126, 0.7152, 0.0722][i], 0);
    const contrast = element => {
        const ink = getComputedStyle(element)[element instanceof SVGElement ? 'fill' : 'color'];
        const pair = [ink, background(element)].map(luminance);
        return (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05);
    };
    const texts = all.filter(e => !e.matches('title, desc'))
        .filter(e => [...e.childNodes].some(n => n.nodeType === 3 && n.data.trim()));
    const box = element => element.getBoundingClientRect().toJSON();
    return {
        width: document.documentElement.scrollWidth,
        background: luminance(background(document.body)),
        least_contrast: Math.min(...texts.map(contrast)),
        least_font: Math.min(...texts.map(e => parseFloat(getComputedStyle(e).fontSize))),
        tags: [...new Set(all.map(e => e.localName))],
        text: document.body.innerText,
        code: [...document.querySelectorAll('pre')].map(e => e.textContent),
        marked: [...document.querySelectorAll('.marked')].map(e => e.innerText),
        plans: [...document.querySelector('.pair')?.children ?? []].map(box),
        charts: [...document.querySelectorAll('figure svg')].map(box),
    };
})()"""


class Browser:
    def __init__(self, profile):
        # Chromium reads commands from descriptor 3 and answers on 4; a NUL ends each message.
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", "chromium",
             "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
             "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
             "--remote-debugging-pipe", "--user-data-dir=" + profile],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0)
        self.unread, self.events, self.session = b"", [], {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)

    def receive(self):
        while b"\0" not in self.unread:
            more = os.read(self.process.stdout.fileno(), 1 << 20)
            if not more:
                sys.exit("Chromium has ended")
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        return json.loads(message)

    def call(self, method, **params):
        command = {"id": 1, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        while "id" not in (message := self.receive()):
            self.events.append(message)
        return message["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event["method"] == method]

    def close(self):
        self.session = {}
        self.call("Browser.close")
        self.process.wait()


def view(browser, page, width, scheme, screenshot=None):
    browser.call("Emulation.setDeviceMetricsOverride", width=int(width), height=1600,
                 deviceScaleFactor=1, mobile=int(width) < 600)
    browser.call("Emulation.setEmulatedMedia",
                 features=[{"name": "prefers-color-scheme", "value": scheme}])
    browser.events.clear()
    browser.call("Page.navigate", url=pathlib.Path(page).resolve().as_uri())
    while not browser.seen("Page.loadEventFired"):
        browser.events.append(browser.receive())
    if screenshot:
        image = browser.call("Page.captureScreenshot")["data"]
        pathlib.Path(screenshot).write_bytes(base64.b64decode(image))
    result = browser.call("Runtime.evaluate", expression=MEASURE, returnByValue=True)
    return {**result["result"]["value"],
            "requests": len(browser.seen("Network.requestWillBeSent")),
            "complaints": browser.seen("Log.entryAdded")}


def main(page, *views):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        browser = Browser(profile)
        for domain in "Page", "Network", "Log":
            browser.call(domain + ".enable")
        for each in views:
            print(json.dumps(view(browser, page, *each.split(":"))))
        browser.close()


main(*sys.argv[1:])
