"""What a command says on standard error, a script finds in its log. Python prints the warnings unless told not to."""

import logging

LOG = logging.getLogger("profitool")
