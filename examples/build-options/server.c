const char *product(void) { return "server"; }
