# The machine hp, with @NAME@ as its @PLACE@. The plugin's parameters go beside its name.
extends: hp
@NESTED@
