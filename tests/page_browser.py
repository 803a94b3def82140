"""The live page and reports, in headless Chromium. tests/commands/test_page.c runs this in an empty folder."""

import csv
import json
import subprocess
import unittest
from pathlib import Path

from selenium.webdriver.common.keys import Keys
from served import Gate, Server, open_browser, wait_for

FOLDER, DOWNLOADS = Path("served").resolve(), Path("downloads").resolve()
QUICK = "--checkpoints 30 --window 4K --lead 4K --livecache 1MiB --limit 1M".split()
MARKUP = "<img src=x onerror=alert(1)>"


def livesim(*words):
    return subprocess.run(["livesim", *words], cwd=FOLDER, capture_output=True, text=True, check=True).stdout


class Page(unittest.TestCase):
    """One browser goes through all, since starting it takes longer than any of them."""

    @classmethod
    def setUpClass(cls):
        FOLDER.mkdir()
        DOWNLOADS.mkdir()
        cls.browser = open_browser(DOWNLOADS)
        cls.addClassCleanup(cls.browser.quit)

    def tearDown(self):
        self.assertEqual([entry for entry in self.browser.get_log("browser") if entry["level"] == "SEVERE"], [])
        self.assertEqual(self.script("return document.querySelectorAll('img').length"), 0)
        self.browser.get("about:blank")

    def serve(self, machine="extends: hp # mine\n", environment=None):
        livesim("setup", "mine", *QUICK, "script:small")
        self.addCleanup(livesim, "stop", "mine")
        (FOLDER / "machine.yaml").write_text(machine)
        self.open(environment)
        self.wait_until_done()

    def open(self, environment=None):
        self.server = Server("livesim", FOLDER, environment=environment)
        self.addCleanup(self.server.close)
        self.browser.get(self.server.address)

    def script(self, text, *arguments):
        return self.browser.execute_script(text, *arguments)

    def element(self, selector):
        return wait_for(lambda: self.browser.find_elements("css selector", selector), selector)[0]

    def text(self, selector):
        return self.script("const found = document.querySelector(arguments[0]); return found ? found.textContent : ''",
                           selector)

    def run_number(self):
        return self.server.ask("GET", "state")["state"]["run"]

    def wait_until_done(self, after=0):
        run = self.server.settle(after=after)["state"]["run"]
        wait_for(lambda: self.text("#status") == "Done" and self.element(f"#dashboard[data-run='{run}']"), "the page")

    def type_into(self, selector, text):
        run = self.run_number()
        self.element(selector).send_keys(Keys.CONTROL + "a" + Keys.NULL, text, Keys.ENTER)
        return run

    def points(self, card):
        return self.script("return Chart.getChart(document.querySelector(`#${arguments[0]} canvas`)).data.datasets"
                           ".flatMap(each => each.data).length", card)

    def downloaded(self, name):
        return wait_for(lambda: (DOWNLOADS / name).exists() and (DOWNLOADS / name).read_bytes(), name)

    def test_the_number_moves_with_the_rob_and_a_pin_gives_the_paired_difference(self):
        self.serve()
        before = float(self.text("#estimate .figure"))
        run = self.run_number()
        self.element("#pin").send_keys(Keys.ENTER)
        self.wait_until_done(run)
        self.wait_until_done(self.type_into("[id='field-core.rob']", "16"))
        after = float(self.text("#estimate .figure"))
        self.assertGreater(after, 1.1 * before)
        self.assertEqual((FOLDER / "machine.yaml").read_text(), "extends: hp # mine\ncore: {rob: 16}\n")

        self.assertIn("slower", self.text("#speedup"))
        shown = self.text("#commands").splitlines()[0]
        self.assertEqual(shown, "livesim compare -m livesim-results/baseline-1 -m machine.yaml mine")
        result = json.loads(livesim(*shown.split()[1:], "--json").splitlines()[-1])["metrics"]
        self.assertAlmostEqual(float(self.text("#speedup .figure")), result["speedup"]["value"], places=3)
        self.assertAlmostEqual(after, result["cpi"]["value"], places=2)
        for card in ("convergence", "paired", "bars", "stack", "power", "timeline"):
            self.assertGreater(self.points(card), 0, card)
        self.assertIn("duk_", self.text("#spots"))
        self.element("#spots table:nth-of-type(2) button").click()
        wait_for(lambda: "mispredicted" in self.text("#pipeline"), "the pipeline")
        self.assertTrue(self.element("#pipeline .marked rect"))

        self.element("#result-name").send_keys("small", Keys.ENTER)
        for name in ("small", "baseline-1"):
            self.element(f"#tick-{name}").send_keys(Keys.SPACE)
        wait_for(lambda: all(f"{name}: mine" in self.text("#saved-plot") for name in ("small", "baseline-1")), "both")
        self.assertEqual(self.points("saved-plot"), 2)
        for button in ("#csv-small", "#json-small", "#saved-plot button"):
            self.element(button).send_keys(Keys.ENTER)
        rows = list(csv.DictReader(self.downloaded("small.csv").decode().splitlines()))
        self.assertEqual(float(rows[0]["value"]), result["cpi"]["value"])
        self.assertEqual(json.loads(self.downloaded("small.json").splitlines()[0])["metrics"], result)
        self.assertTrue(self.downloaded("saved-plot.png").startswith(b"\x89PNG"))

    def test_an_estimate_is_provisional_while_the_history_is_played(self):
        livesim("plugin", "new", "bpred", "slow")
        self.addCleanup(subprocess.run, ["rm", "-r", FOLDER / "slow"])
        source = FOLDER / "slow" / "slow.c"
        # No sample has so many branches, so only the pass is held up.
        delay = "uint64_t pc)\n{\nstatic int calls;\nif (++calls > 50000) usleep(1000);"
        source.write_text("#include <unistd.h>\n" + source.read_text().replace("uint64_t pc)\n{", delay))
        self.serve()
        (FOLDER / "machine.yaml").write_text("extends: slow/machine.yaml\n")
        wait_for(lambda: "History" in self.text("#status"), "the history")
        self.assertIn("provisional", self.text("#samples"))
        bar = self.element("#history:not([hidden])")
        wait_for(lambda: 0 < bar.get_property("value") < 1, "its bar")

    def test_errors_show_at_their_line_and_stay_text(self):
        self.serve("extends: lp\ncore:\n  width: 2\n")
        self.element("#form-tab").send_keys(Keys.ARROW_RIGHT, Keys.TAB, Keys.CONTROL + Keys.END + Keys.NULL,
                                            "  robb: 9")
        wait_for(lambda: 'did you mean "rob"?' in self.text("#yaml .line-error[data-line='4']"), "the error")
        (FOLDER / "broken.c").write_text(f"/* a plugin */\n#error {MARKUP}\n")
        wait_for(lambda: (FOLDER / "machine.yaml").read_text().endswith("robb: 9"), "the save")
        (FOLDER / "machine.yaml").write_text("extends: lp\nbpred: ./broken.c\n")
        self.element("#sources-tab").click()
        wait_for(lambda: MARKUP in self.text("#sources .line-error[data-line='2']"), "the compiler's error")
        self.assertIn(MARKUP, self.text("#problem"))
        self.assertIn("broken.c", self.script("return yaml.text()"))
        (FOLDER / "broken.c").unlink()

    def test_a_reload_in_the_middle_of_a_sweep_loses_nothing(self):
        gate = Gate("gate")
        self.addCleanup(gate.remove)
        # Only the third point has few enough branches before its fault to be held.
        self.serve("extends: lp\nbpred: {plugin: faulty, fault: held, after: 1G}\n", gate.environment)
        self.type_into("#sweep", "bpred.after=2G,3G,1,4G")
        wait_for(lambda: self.server.ask("GET", "state")["events"].get("sweep"), "the first point")
        self.browser.refresh()
        wait_for(lambda: self.text("#status") == "Sweeping…", "the status")
        self.assertTrue(0 < self.points("sweep-plot") < 4)
        self.assertTrue(self.text("#estimate .figure"))
        gate.remove()
        self.wait_until_done()
        self.assertEqual(self.points("sweep-plot"), 4)

    def test_without_workloads_it_offers_the_bundled_ones(self):
        (FOLDER / "machine.yaml").unlink(missing_ok=True)
        self.open()
        self.assertTrue(self.element("#bundled-image").is_displayed())
        self.element("#size").send_keys("small")
        self.element("#bundled-heat").click()
        self.addCleanup(livesim, "stop", "heat-small")
        self.element("#hotspots").click()
        self.element("#choose-heat-small:checked")
        self.wait_until_done()
        self.assertIn("heat-small on hp", self.text("#dashboard h2"))

    def test_a_report_stands_alone_and_keeps_names_as_text(self):
        name = "@SUM(1) <img><!--<script>.lpl"
        machine = f"-{MARKUP}.yaml"
        livesim("setup", "--save", name, *QUICK, "script:small")
        self.addCleanup((FOLDER / name).unlink)
        (FOLDER / machine).write_text("extends: lp\n")
        (FOLDER / "<").mkdir()
        (FOLDER / "</script>.yaml").write_text("extends: mp\n")
        for command, card in [(["run", "--hotspots"], "convergence"), (["compare", "-m", "</script>.yaml"], "paired"),
                              (["sweep", "core.rob=16,32"], "sweep-plot")]:
            livesim(*command, f"--machine={machine}", "--report", "report.html", name)
            self.browser.get((FOLDER / "report.html").as_uri())
            self.assertGreater(self.points(card), 0)
            self.assertIn(MARKUP, self.text("#commands"))
            self.assertEqual(self.script("return performance.getEntriesByType('resource').length"), 0)
            self.assertEqual(self.script("return document.querySelectorAll('img').length"), 0)
        self.element("#csv").click()
        row = next(csv.DictReader(self.downloaded("sweep.csv").decode().splitlines()))
        self.assertEqual((row["workload"], row["machine"]), (f"'{name}", f"'{machine}"))


if __name__ == "__main__":
    unittest.main()
