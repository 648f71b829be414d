"""The shipped models. README.md beside this file is their card."""
