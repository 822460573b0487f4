"""The ABB FSM4000 on FOUNDATION Fieldbus H1: what a host system shows of it, decoded offline."""
