"""ABB CoriolisMaster FCB400, FCH400 and FCD400, as its Modbus interface description has it."""
