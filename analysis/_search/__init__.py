"""Proposing witnesses. A fault here can widen a bound, but cannot make it wrong.

Whatever is proposed passes through `_proof/_certificate.py` before it is used. The only rule is
that a witness for a bet must not depend on the counts that it will judge.
"""
