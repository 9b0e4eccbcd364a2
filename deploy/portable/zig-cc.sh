#!/bin/sh
# Links against the symbols of glibc 2.17, whatever this machine has.
#
# Zig would link an unwinder of its own into a library. But glibc ends a thread through libgcc's, as Python does to
# daemon threads at exit, and the two cannot read each other's frames. So a library uses libgcc's, which every Linux has.
case " $* " in
*" -shared "*) set -- "$("${LIBGCC_OF:-cc}" -print-file-name=libgcc_s.so.1)" "$@" ;;
esac
exec maturin zig cc -- -target "${ARCH:-$(uname -m)}-linux-gnu.2.17" "$@"
