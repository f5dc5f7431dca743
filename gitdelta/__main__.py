import sys

from gitdelta._cli import main

sys.exit(main())
