"""The console in a browser. It needs the `console` extra."""
