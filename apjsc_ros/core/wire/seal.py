"""The kinds and sizes of sealed datagrams. docs/wire-format.md has the bytes."""

# First bytes. Those of packets are all lower. The old ones go with wire formats 1 and 2.
OLD_SEALED, OLD_ANSWER, OLD_CATCH_UP = 0x81, 0x82, 0x83
ROBOT_ENCRYPTED, ROBOT_CLEAR, BASE_ENCRYPTED, BASE_CLEAR, CATCH_UP = range(0x84, 0x89)
FROM_ROBOT = frozenset([OLD_SEALED, ROBOT_ENCRYPTED, ROBOT_CLEAR])
FROM_BASE = frozenset([OLD_ANSWER, OLD_CATCH_UP, BASE_ENCRYPTED, BASE_CLEAR, CATCH_UP])

TAG_SIZE = 8  # as in TLS's and OSCORE's CCM_8: a forgery takes 2^64 datagrams
HINT_SIZE = 2  # of the key's id; among 1,000 keys, the base seldom has to try a second
START_SIZE = 6  # random for each start of a sampler
COUNTER_SIZE = 6
COUNTS_PER_SECOND = 4096  # more datagrams than a sampler sends, so its counter keeps to the time
RUN_SIZE = 5  # random for each start of the base
NUMBER_SIZE = 3  # counts the datagrams of a run

HEAD_SIZE = 1 + HINT_SIZE + START_SIZE + COUNTER_SIZE
BASE_HEAD_SIZE = 1 + RUN_SIZE + NUMBER_SIZE
OVERHEAD = HEAD_SIZE + TAG_SIZE
ANSWER_OVERHEAD = BASE_HEAD_SIZE + TAG_SIZE
