"""The verbs, each of which is a module here. setup.py reads this too, so it imports nothing."""

VERBS = {
    'demo': 'run the live nodes on a test signal or a recording, then summarise and plot',
    'example': "write a small robot's bag, to try the other verbs on",
    'plan': "choose how to carry a robot's topics, and write the parameter file",
    'replay': 'show what a policy would save on a recording',
    'compare': 'run every policy on a recording, and write a parameter file for the best',
    'top': "show each robot's link and streams, live",
    'paper': "regenerate the paper's tables and figures",
    'keygen': 'write a key for the UDP or serial link',
}
