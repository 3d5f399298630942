from .assertions import assert_function_matches_r as assert_function_matches_r
from .assertions import assert_matches_r as assert_matches_r
from .assertions import call_r as call_r
from .recording import Recording as Recording
