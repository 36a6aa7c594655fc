"""The limits of the service. Input past one is refused before any work is done."""

MAX_MEMBERS = 5_000
MAX_MILP_MEMBERS = 10
# Quarter hours take four times the memory.
MAX_QUARTER_HOUR_MEMBERS = 1_250
MAX_QUARTER_HOUR_MILP_MEMBERS = 3
MAX_BODY_BYTES = 128 * 2**20  # a request or a file, also once unpacked
MAX_SERIES_YEARS = 10
MAX_HORIZON_YEARS = 50
MAX_PANELS = 2_500  # a member
MAX_BATTERIES = 200  # a member
MAX_PLANTS = 6  # roofs and generators together, a member
MAX_GENERATOR_UNITS = 100  # of one model
MAX_ADDED_LOADS = 10  # a member
MAX_OWNERS = 200  # of one member's assets
MAX_STAKES = 2 * MAX_MEMBERS  # the entries of all `owners` together
MAX_PRICE_POINTS = 50
MAX_PRICE_PERIODS = 50  # of one price by time of use
MAX_TIME_LIMIT_S = 3_600
MAX_WAITING_JOBS = 1_000  # a tenant
MAX_WAIT_S = 60
MAX_REPORTS = 500  # a download

MAX_FILES_PER_SERIES = 500
MAX_TEXT_LENGTH = 200
MAX_PRICE_EUR_PER_KWH = 10
FIRST_YEAR, LAST_YEAR = 1980, 2100
