<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
<title>Aftershock forecasts</title>
<subtitle>{{ note }}</subtitle>
<id>urn:quakecast:watch</id>
<author><name>quakecast</name></author>
<link href="index.html"/>
<updated>{{ entries[0][1].record.written if entries else "1970-01-01T00:00:00Z" }}</updated>
{% for sequence, issue in entries %}
{% set record, path = issue.record, sequence.path ~ "/" ~ issue.folder.name %}
<entry>
<title>{{ "Replay: " if sequence.mode == "replay" }}{{ "Withdrawn: " if sequence.ended == "withdrawn" }}M {{ "%.1f" % record.options.mainshock[3] }}, {{ record.place }}</title>
<id>urn:quakecast:{{ path }}</id>
<link href="{{ path }}/index.html"/>
<updated>{{ record.written }}</updated>
<summary>{{ record.reason }}. In the week from {{ record.time|moment }} UTC, expect {{ range_in_words(record.week.low, record.week.high) }} of M ≥ {{ "%g" % record.week.magnitude }}. The chance of a larger earthquake is {{ record.week.chance_of_larger|percent }}.</summary>
</entry>
{% endfor %}
</feed>
