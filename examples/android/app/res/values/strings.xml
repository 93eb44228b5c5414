<?xml version="1.0" encoding="utf-8"?>
<resources>
  <string name="title">Hello</string>
  <string name="about">Version %1$s, debug: %2$b</string>
</resources>
