import sys

from fleet_analytics.cli import main

if __name__ == "__main__":
    sys.exit(main())
