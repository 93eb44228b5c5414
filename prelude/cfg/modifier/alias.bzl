# Short names for modifiers. A project passes a struct of its own to `set_cfg_constructor`.

OSS_ALIASES = struct()
