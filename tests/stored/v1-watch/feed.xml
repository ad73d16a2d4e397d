<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
<title>Aftershock forecasts</title>
<subtitle>This is research, and not an official warning. Follow your civil protection agency.</subtitle>
<id>urn:quakecast:watch</id>
<author><name>quakecast</name></author>
<link href="index.html"/>
<updated>2026-12-31T07:31:22Z</updated>
<entry>
<title>Replay: M 6.5, 35 km west of Gaziantep, Turkey</title>
<id>urn:quakecast:replay/20220108T060000-37N-37E/20220108T070000Z</id>
<link href="replay/20220108T060000-37N-37E/20220108T070000Z/index.html"/>
<updated>2026-12-31T07:31:22Z</updated>
<summary>First forecast. In the week from 2022-01-08 07:00 UTC, expect 0 to 6 of M ≥ 5. The chance of a larger earthquake is 1.6%.</summary>
</entry>
</feed>