const char *product(void) { return "client"; }
