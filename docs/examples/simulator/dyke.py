"""A stand-in for a simulator. It reads a deck, and now and then crashes or hangs."""

import json
import os
import random
import sys
import time
from pathlib import Path

deck = json.loads(Path(sys.argv[1]).read_text())
trouble = random.random() if "-try" not in os.getcwd() else 1  # only on a first try
if trouble < 0.03:
    sys.exit("the solver diverged")
if trouble < 0.04:
    time.sleep(3600)

height = (deck["flow"] / (300 * deck["strickler"] * 0.03)) ** 0.6
print("solved")
print(f"height = {height}  overflow = {height - deck['dyke']}")
