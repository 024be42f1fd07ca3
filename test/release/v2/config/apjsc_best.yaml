/**:
  ros__parameters:
    topic: "/pose"
    fields: ["pose.position"]
    tolerance: "2cm"
    policy: "bounded"
    order: 3
