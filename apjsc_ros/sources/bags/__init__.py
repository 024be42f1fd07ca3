"""ROS 2 and ROS 1 bags.

rosbags decodes the messages, and mcap parses MCAP's records. The files are walked here, front to
back, because both libraries' readers give up at damage and keep a file's index in memory.
"""
