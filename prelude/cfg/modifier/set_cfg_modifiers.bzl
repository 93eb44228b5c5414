# Modifiers for all the targets at and below a PACKAGE file.

def set_cfg_modifiers(cfg_modifiers: list | None = None, extra_cfg_modifiers_per_rule: dict[str, list] | None = None):
    """Adds to the modifiers of the PACKAGE files above. Those for one rule win over those for all."""
    groups = [{"modifiers": cfg_modifiers or [], "rule_name": None}]
    groups += [{"modifiers": modifiers, "rule_name": name} for name, modifiers in (extra_cfg_modifiers_per_rule or {}).items()]
    set_modifiers(list(get_parent_modifiers() or []) + groups)
