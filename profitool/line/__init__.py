"""Where bytes enter and leave: serial ports, and the link that drives the protocol core over one."""
