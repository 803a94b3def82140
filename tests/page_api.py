"""The server of `livesim serve`, by its API. tests/commands/test_page.c runs this in an empty folder."""

import json
import socket
import subprocess
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from served import Server, wait_for

FOLDER = Path("served")


def livesim(*words):
    done = subprocess.run(["livesim", *words], cwd=FOLDER, capture_output=True, text=True, check=True)
    return [json.loads(line) for line in done.stdout.splitlines()] if "--json" in words else done.stdout


def setUpModule():
    FOLDER.mkdir()
    (FOLDER / "machine.yaml").write_text("extends: lp\n")
    Path("outside.yaml").write_text("extends: hp # secret\n")
    livesim(*"setup mine --checkpoints 30 --window 2K --lead 2K --livecache 1MiB --limit 1M script:small".split())


class Served(unittest.TestCase):
    def setUp(self):
        (FOLDER / "machine.yaml").write_text("extends: lp\n")
        self.server = Server("livesim", FOLDER)
        self.addCleanup(lambda: self.server.close())
        self.ask = self.server.ask

    def change(self, status="done", **settings):
        return self.server.settle(status, self.ask("PUT", "settings", settings)["run"] - 1)

    def write(self, path, text, status="done"):
        run = self.ask("GET", "state")["state"]["run"]
        self.ask("PUT", f"files/{path}", {"text": text, "version": self.ask("GET", f"files/{path}")["version"]})
        return self.server.settle(status, run)


class Answers(Served):
    def test_events_are_those_of_the_command_that_is_shown(self):
        self.server.settle()
        stream = socket.create_connection(("127.0.0.1", self.server.port))
        stream.sendall(f"GET /api/events?token={self.server.token} HTTP/1.0\r\nHost: localhost\r\n\r\n".encode())
        lines = stream.makefile()
        while "event: hello" not in lines.readline():
            pass
        session = self.change(ci="5%", sweep=["core.rob=16,64"])
        streamed = []
        while not streamed or streamed[-1]["event"] != "result":
            if lines.readline() == "event: estimate\n":
                lines.readline()
                streamed.append(json.loads(lines.readline().removeprefix("data: ")))
        lines.close()
        stream.close()
        self.assertEqual(streamed, session["events"]["estimate"])
        for step in session["state"]["steps"]:
            printed = livesim(*step["command"], "--json")[-1]
            for key in ("metrics", "timeline", "functions"):
                self.assertEqual(session["events"][step["step"]][-1].get(key), printed.get(key), step)
        self.assertEqual([each["set"] for each in session["events"]["sweep"]], [{"core.rob": 16}, {"core.rob": 64}])

    def test_a_pinned_baseline_keeps_its_plugin_and_outlives_the_server(self):
        self.server.settle()
        self.ask("POST", "plugins/own", {"kind": "bpred"})
        self.change(machine="own/machine.yaml", hotspots=False)
        self.server.settle(after=self.ask("POST", "results/before", {"pin": True})["run"] - 1)
        self.assertIn("File exists", self.ask("POST", "results/before", {}, 400)["message"])

        good = (FOLDER / "own/own.c").read_text()
        failed = self.write("own/own.c", good + "\nint broken = ;\n", "failed")
        self.assertIn(f"own.c:{good.count(chr(10)) + 2}:", failed["state"]["error"])
        self.assertIn("no finished estimate", self.ask("POST", "results/none", {}, 409)["message"])
        contrary = good.replace(".predict = predict", ".predict = contrary").replace(
            "static const struct livesim_direction_functions",
            "static bool contrary(void *self, uint64_t pc) { return !predict(self, pc); }\n"
            "static const struct livesim_direction_functions")
        (FOLDER / "own/own.c").write_text(contrary)
        result = self.server.settle(after=failed["state"]["run"])["events"]["estimate"][-1]
        self.assertEqual(result["verdict"], "slower")

        self.server.close()
        self.server = Server("livesim", FOLDER)
        saved = self.server.ask("GET", "results/before")
        self.assertLess(saved["events"]["estimate"][-1]["metrics"]["bpred.mpki"]["value"],
                        result["metrics"]["bpred.mpki"]["value"])
        self.assertEqual(self.server.ask("DELETE", "results/before")["saved"], [])

    def test_a_result_of_the_first_format_opens(self):
        subprocess.run(["cp", "-r", "-T", "--no-preserve=mode", Path(__file__).parent / "saved",
                        FOLDER / "livesim-results"], check=True)
        self.addCleanup(subprocess.run, ["rm", "-r", FOLDER / "livesim-results"])
        self.assertEqual(self.ask("GET", "results/format-1")["events"]["estimate"][-1]["workload"], "mine")
        self.server.settle()
        self.assertEqual(self.change(baseline="format-1")["events"]["estimate"][-1]["verdict"], "not distinguishable")
        (FOLDER / "livesim-results/format-1/result.json").write_text('{"format": 2}')
        self.assertIn("newer LiveSim", self.ask("GET", "results/format-1", status=400)["message"])

    def test_a_write_over_an_unseen_change_is_refused(self):
        seen = self.ask("GET", "files/machine.yaml")
        (FOLDER / "machine.yaml").write_text("extends: mp\n")
        self.ask("PUT", "files/machine.yaml", {"text": "extends: hp\n", "version": seen["version"]}, 409)
        self.assertEqual((FOLDER / "machine.yaml").read_text(), "extends: mp\n")

    def test_a_failed_set_up_says_why(self):
        (FOLDER / "notes").write_text("not a program")
        self.ask("POST", "workloads/notes", {"program": "notes"})
        failure = wait_for(lambda: self.ask("GET", "state")["state"]["setups"]["notes"].get("message"), "its error")
        self.assertIn("./notes", failure)
        self.assertEqual(self.ask("DELETE", "workloads/notes")["setups"], {})


class Guards(Served):
    def test_it_listens_on_loopback_only(self):
        sockets = [line.split() for name in ("tcp", "tcp6") if Path(f"/proc/net/{name}").exists()
                   for line in Path(f"/proc/net/{name}").read_text().splitlines()[1:]]
        port = f":{self.server.port:04X}"
        self.assertEqual([each[1] for each in sockets if each[3] == "0A" and port in each[1]], [f"0100007F{port}"])

    def test_every_request_needs_the_token_a_local_host_and_no_other_origin(self):
        token, own = self.server.token, f"127.0.0.1:{self.server.port}"
        for method, path in [("GET", "/"), ("GET", "/api/state"), ("GET", "/api/events"), ("POST", "/api/start"),
                             ("GET", "/api/files/machine.yaml"), ("GET", "/nothing")]:
            for query in ["", "?token=", f"?token={token[:-1]}", f"?token={token}0", f"?token={token[::-1]}"]:
                self.assertEqual(self.server.send(method, path + query)[0], 403, path + query)
        for headers, status in [({}, 200), ({"Host": "localhost:9"}, 200), ({"Origin": f"http://{own}"}, 200),
                                ({"Host": "example.test"}, 403), ({"Host": "localhost.example.test"}, 403),
                                ({"Host": "127.0.0.1:1@example.test"}, 403), ({"Origin": "null"}, 403),
                                ({"Origin": "http://127.0.0.1:9"}, 403), ({"Origin": "http://example.test"}, 403)]:
            self.assertEqual(self.server.send("GET", f"/?token={token}", None, headers)[0], status, headers)
        other = Server("livesim", FOLDER)
        other.close()
        self.assertNotEqual(other.token, token)

    def test_nothing_outside_the_folder_is_read_or_written(self):
        outside = Path("outside.yaml").resolve()
        for name, target in [("link.yaml", outside), ("up", outside.parent)]:
            (FOLDER / name).symlink_to(target)
            self.addCleanup((FOLDER / name).unlink)
        for path in ["../outside.yaml", "%2e%2e/outside.yaml", "..%2foutside.yaml", str(outside), "link.yaml",
                     "up/outside.yaml", "up/new.yaml", ".hidden.yaml", "machine.yaml%00.c", "Makefile", ""]:
            self.assertNotIn("secret", str(self.ask("GET", f"files/{path}", status=400)))
            self.ask("PUT", f"files/{path}", {"text": "written", "version": ""}, 400)
        for settings in [{"machine": "../outside.yaml"}, {"machine": "link.yaml"}, {"baseline": ".."},
                         {"workloads": ["../x.lpl"]}, {"workloads": ["--plot=x.svg"]}, {"sweep": ["--plot=x.svg"]},
                         {"sweep": ["bpred=../x.c"]}, {"ci": "200%"}, {"live": 1}, {"metrik": "cpi"}]:
            self.assertIn(next(iter(settings)), self.ask("PUT", "settings", settings, 400)["message"])
        for method, path, body in [("POST", "workloads/x", {"program": "up/outside.yaml"}), ("GET", "results/..", None),
                                   ("DELETE", "results/..", None), ("POST", "plugins/..%2fx", {"kind": "bpred"}),
                                   ("GET", "machines/../../outside", None), ("PUT", "settings", [])]:
            self.ask(method, path, body, 400)
        self.assertEqual(outside.read_text(), "extends: hp # secret\n")
        self.assertFalse(Path("new.yaml").exists())

    def connect(self, start):
        client = socket.create_connection(("127.0.0.1", self.server.port), timeout=60)
        self.addCleanup(client.close)
        client.sendall(start.encode())
        return client

    def test_large_requests_are_refused(self):
        head = f"PUT /api/files/big.c?token={self.server.token} HTTP/1.1\r\nHost: localhost\r\n"
        self.assertIn(b" 413 ", self.connect(f"{head}Content-Length: 3000000\r\n\r\n").recv(100))
        self.assertIn(b" 400 ", self.connect(f"{head}X: {'x' * 70000}\r\n\r\n").recv(100))
        self.ask("PUT", "files/big.c", {"text": "x" * 1100000, "version": ""}, 400)
        self.assertFalse((FOLDER / "big.c").exists())

    def test_stalled_clients_are_dropped_and_a_quiet_stream_is_not(self):
        def is_dropped(start, drip):
            client = self.connect(start)
            try:
                for _ in range(200 * drip):
                    client.sendall(b"x")
                    time.sleep(0.2)
                return not drip and client.recv(100) == b""
            except ConnectionError:
                return True

        self.server.settle()
        stream = self.connect(f"GET /api/events?token={self.server.token} HTTP/1.1\r\nHost: localhost\r\n\r\n")
        with ThreadPoolExecutor(3) as pool:
            verdicts = pool.map(is_dropped, ["", "GET / HTTP/1.1\r\n", "GET / HTTP/1.1\r\nX: "], [False, False, True])
            self.ask("GET", "state")
            self.assertEqual(list(verdicts), [True] * 3)
        self.ask("POST", "start")
        while b"event: estimate" not in (received := stream.recv(1 << 20)):
            self.assertTrue(received)


if __name__ == "__main__":
    unittest.main()
