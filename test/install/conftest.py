import os

# pip would spend most of these tests' time on compiling modules that are never imported.
os.environ["PIP_COMPILE"] = "false"
