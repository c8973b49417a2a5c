"""The types every layer shares. No I/O, and nothing imported from the other layers."""
