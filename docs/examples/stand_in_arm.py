"""A device that only pretends to move. Start it, then run with `--set device.stream=arm`."""

import json
import time

import pylsl

START_UP_S = 0.15

info = pylsl.StreamInfo("arm", "Markers", 1, pylsl.IRREGULAR_RATE, "string", "stand-in-arm")
acknowledgements = pylsl.StreamOutlet(info)
commands = pylsl.StreamInlet(pylsl.resolve_byprop("name", "erploop-commands")[0])
while True:
    (text,), _ = commands.pull_sample()
    command = json.loads(text)
    time.sleep(START_UP_S)  # A real device gets its motors going here.
    began_s = pylsl.local_clock()
    acknowledgements.push_sample([json.dumps({"id": command["id"]})], began_s)
    print(json.dumps({**command, "began_s": began_s}), flush=True)
