#!/bin/sh
# Stands in for ssh: drops the host, and runs the command here.
shift
exec "$@"
