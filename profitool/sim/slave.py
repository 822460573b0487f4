"""A DP-V0 slave with its three states, the frame count bit and the watchdog; and the slaves on one cable."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import Protocol

from profitool.dp.identifiers import data_lengths
from profitool.dp.requests import SET_SLAVE_ADD
from profitool.dp.services import Control, Sap
from profitool.dp.set_prm import STANDARD_BYTES, PrmFlag, SetPrm
from profitool.dp.slave_diag import DiagFlag, SlaveDiag
from profitool.fdl.telegram import (
    BROADCAST,
    FACTORY_ADDRESS,
    FCB,
    FCV,
    SHORT_ACK,
    UNANSWERED,
    Function,
    Result,
    Telegram,
    reply_to,
)
from profitool.fdl.timing import DEFAULT_MIN_TSDR_BITS

Service = Callable[[Telegram, float], Telegram]


class Application(Protocol):
    """What stands behind a slave's DP interface."""

    config: bytes  # what Get_Cfg gives

    @property
    def ident(self) -> int: ...

    @property
    def is_dpv1(self) -> bool: ...

    def take_parameters(self, parameters: SetPrm) -> DiagFlag:
        """The fault bits, if it refuses them."""

    def take_config(self, config: bytes) -> bool: ...

    def take_outputs(self, outputs: bytes, now: float) -> None: ...

    def inputs(self, now: float) -> bytes: ...

    def diagnosis(self) -> tuple[bool, bytes]:
        """Ext_Diag, and the blocks that follow the six standard bytes."""


class SlaveState(Enum):
    WAIT_PRM = auto()
    WAIT_CFG = auto()
    DATA_EXCH = auto()


class Slave:
    def __init__(self, address: int, application: Application) -> None:
        self.address = address
        self.application = application
        self.connected = True
        self.requests_to_ignore = 0  # as while it searches for the rate
        self.think_s = 0.0  # before each acyclic reply
        self.watchdog_trips = 0
        self.address_is_locked = False
        self._heard_at = 0.0
        self.services: dict[int | None, Service] = {
            None: self._data_exchange,
            Sap.SLAVE_DIAG: self._slave_diag,
            Sap.SET_PRM: self._set_prm,
            Sap.CHK_CFG: self._chk_cfg,
            Sap.GET_CFG: lambda request, now: _data(request, self.application.config),
            Sap.RD_INP: lambda request, now: self._read(request, lambda: self.application.inputs(now)),
            Sap.RD_OUTP: lambda request, now: self._read(request, lambda: self.outputs),
            Sap.SET_SLAVE_ADD: self._set_slave_add,
        }
        self.restart()

    def restart(self) -> None:
        """As after a power cycle."""
        self.faults = DiagFlag(0)
        self.min_tsdr_bits = DEFAULT_MIN_TSDR_BITS
        self._last_cycle: tuple[int, int, Telegram] | None = None  # requester, FCB, reply
        self._reported: tuple[bool, bytes] | None = None
        self._leave()

    def receive(self, request: Telegram, now: float) -> Telegram | None:
        """Take a request to this address or to all. None is silence."""
        if not self.connected:
            return None
        self._run_watchdog(request, now)
        if self.requests_to_ignore:
            self.requests_to_ignore -= 1
            return None
        function = request.code
        if function in UNANSWERED:
            self._global_control(request, now)
            return None
        if function == Function.FDL_STATUS:
            return reply_to(request, Result.OK)
        cycle = (request.source, request.fc & FCB)
        if request.fc & FCV and self._last_cycle and self._last_cycle[:2] == cycle:
            return self._last_cycle[2]
        service = self.services.get(request.dsap) if function in (Function.SRD_LOW, Function.SRD_HIGH) else None
        reply = service(request, now) if service else reply_to(request, Result.NOT_ACTIVE)
        self._last_cycle = (*cycle, reply)
        return reply

    def _run_watchdog(self, request: Telegram, now: float) -> None:
        if self._watchdog_s and now - self._heard_at > self._watchdog_s:
            self.watchdog_trips += 1
            self._leave()
        if request.source == self.master and request.destination == self.address:
            self._heard_at = now

    def _leave(self) -> None:
        self.state = SlaveState.WAIT_PRM
        self.master: int | None = None
        self.parameters: SetPrm | None = None
        self.outputs = b""
        self._watchdog_s: float | None = None
        self._frozen_inputs: bytes | None = None
        self._synchronised = False

    def _slave_diag(self, request: Telegram, now: float) -> Telegram:
        ext_diag, blocks = diagnosis = self.application.diagnosis()
        if request.source == self.master:
            self._reported = diagnosis
        conditions = {
            DiagFlag.STATION_NOT_READY: self.state is not SlaveState.DATA_EXCH,
            DiagFlag.PRM_REQ: self.state is SlaveState.WAIT_PRM,
            DiagFlag.EXT_DIAG: ext_diag,
            DiagFlag.WD_ON: self._watchdog_s is not None,
            DiagFlag.FREEZE_MODE: self._frozen_inputs is not None,
            DiagFlag.SYNC_MODE: self._synchronised,
        }
        flags = self.faults | sum(flag for flag, holds in conditions.items() if holds)
        return _data(request, SlaveDiag(flags, self.master, self.application.ident, blocks).build())

    def _set_prm(self, request: Telegram, now: float) -> Telegram:
        if self.master not in (None, request.source):
            return SHORT_ACK
        parameters = SetPrm.parse(request.data) if len(request.data) >= STANDARD_BYTES else None
        if parameters is None:
            self._refuse(DiagFlag.PRM_FAULT)
        elif PrmFlag.UNLOCK_REQ in parameters.flags:
            self._leave()
        elif PrmFlag.LOCK_REQ not in parameters.flags:
            self.min_tsdr_bits = parameters.min_tsdr_bits or self.min_tsdr_bits
        elif (watchdog_ms := parameters.watchdog_ms(self.application.is_dpv1)) == 0:
            self._refuse(DiagFlag.PRM_FAULT)
        elif faults := self.application.take_parameters(parameters):
            self._refuse(faults)
        else:
            self._leave()
            self.state, self.faults = SlaveState.WAIT_CFG, DiagFlag(0)
            self.master, self.parameters = request.source, parameters
            self.min_tsdr_bits = parameters.min_tsdr_bits or self.min_tsdr_bits
            self._watchdog_s, self._heard_at = watchdog_ms and watchdog_ms / 1000, now
        return SHORT_ACK

    def _chk_cfg(self, request: Telegram, now: float) -> Telegram:
        if request.source != self.master:
            return SHORT_ACK
        if self.application.take_config(request.data):
            self.state = SlaveState.DATA_EXCH
            self.outputs = bytes(data_lengths(request.data)[1])
        else:
            self._refuse(DiagFlag.CFG_FAULT)
        return SHORT_ACK

    def _refuse(self, faults: DiagFlag) -> None:
        self._leave()
        self.faults = faults

    def _data_exchange(self, request: Telegram, now: float) -> Telegram:
        if self.state is not SlaveState.DATA_EXCH or request.source != self.master:
            return reply_to(request, Result.NOT_ACTIVE)
        if len(request.data) != len(self.outputs):
            self._leave()
            return reply_to(request, Result.NOT_ACTIVE)
        self.outputs = request.data
        if not self._synchronised:
            self.application.take_outputs(self.outputs, now)
        inputs = self.application.inputs(now) if self._frozen_inputs is None else self._frozen_inputs
        if self.application.diagnosis() != self._reported:
            return reply_to(request, Result.DATA_HIGH, inputs)
        return _data(request, inputs)

    def _read(self, request: Telegram, image: Callable[[], bytes]) -> Telegram:
        return _data(request, image()) if self.state is SlaveState.DATA_EXCH else reply_to(request, Result.NOT_ACTIVE)

    def _set_slave_add(self, request: Telegram, now: float) -> Telegram:
        if self.state is not SlaveState.WAIT_PRM or self.address_is_locked:
            return reply_to(request, Result.NOT_ACTIVE)
        if len(request.data) >= SET_SLAVE_ADD.sizeof():
            fields = SET_SLAVE_ADD.parse(request.data)
            if fields.ident == self.application.ident and fields.new_address < FACTORY_ADDRESS:
                self.address, self.address_is_locked = fields.new_address, fields.no_add_chg
        return SHORT_ACK

    def _global_control(self, request: Telegram, now: float) -> None:
        if request.dsap != Sap.GLOBAL_CONTROL or len(request.data) != 2 or request.source != self.master:
            return
        command, groups = Control(request.data[0]), request.data[1]
        if (
            self.state is not SlaveState.DATA_EXCH
            or not self.parameters
            or (groups and not groups & self.parameters.groups)
        ):
            return
        if Control.CLEAR_DATA in command:
            self.outputs = bytes(len(self.outputs))
        if command & (Control.CLEAR_DATA | Control.SYNC | Control.UNSYNC):
            self.application.take_outputs(self.outputs, now)
        if command & (Control.SYNC | Control.UNSYNC) and PrmFlag.SYNC_REQ in self.parameters.flags:
            self._synchronised = Control.UNSYNC not in command
        if command & (Control.FREEZE | Control.UNFREEZE) and PrmFlag.FREEZE_REQ in self.parameters.flags:
            self._frozen_inputs = None if Control.UNFREEZE in command else self.application.inputs(now)


def _data(request: Telegram, data: bytes) -> Telegram:
    return reply_to(request, Result.DATA_LOW, data) if data else SHORT_ACK


class Segment:
    def __init__(self, slaves: Iterable[Slave]) -> None:
        self.slaves = {slave.address: slave for slave in slaves}

    def deliver(self, telegram: Telegram, now: float) -> Telegram | None:
        """The reply that a telegram draws, if any."""
        if not telegram.is_request:
            return None
        if telegram.destination == BROADCAST:
            for each in self.slaves.values():
                each.receive(telegram, now)
            return None
        slave = self.slaves.get(telegram.destination)
        if slave is None:
            return None
        reply = slave.receive(telegram, now)
        if slave.address != telegram.destination:
            self.slaves[slave.address] = self.slaves.pop(telegram.destination)
        return reply
