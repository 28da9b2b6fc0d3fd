"""From a question to its result. Python, the command and the workflow all call these steps."""
