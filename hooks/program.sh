# What the program gitdelta-hook runs before the other pieces, in place of a shim's variables.
# `global` is set for a hook of `gitdelta install --global`.

program=$1 global=$2 hook=$3 python= chained= shell= global_record= input=
shift 3
