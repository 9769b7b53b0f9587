format: 1
id: PAN
name: Panel de enseñanza

# No routes: the operator throws the points, and automatisms work the signals.
#
#           N1>                 N3>
#   OES --CVO---A1-------CVN-------A2---CVE-- ...
#                 \               /
#                  +-----CVS-----+
#                             S3>
#           F1>
#           ... --CVF-- SAL

tracks:
  CVO: {ends: [oes, n1], length: 400}
  CVN: {ends: [wn, en], length: 400}
  CVS: {ends: [ws, es], length: 400}
  CVE: {ends: [n2, far], length: 400}
  CVF: {ends: [far, sal], length: 300}
points:
  A1: {toe: n1, normal: wn, reverse: ws, section: CVA1}
  A2: {toe: n2, normal: en, reverse: es, section: CVA2}
signals:
  N1: {kind: wired, at: n1, into: A1, heads: [centre, right]}
  N3: {kind: wired, at: en, into: A2}
  S3: {kind: wired, at: es, into: A2}
  F1: {kind: wired, at: far, into: CVF}
lines:
  OES: {at: oes, block: none}
  SAL: {at: sal, block: none}

automatisms:
  A2:                       # it follows A1, and can then be thrown back by itself
    - {when: A1 normal, then: normal}
    - {when: A1 reverse, then: reverse}
  N1:
    - {when: A1 normal, right: stop}
    - {when: A1 reverse, centre: stop, right: caution}
    - {when: CVA1 occupied, then: stop}
    - {when: N3 stop, centre: caution}
  N3:
    - {when: A2 reverse, then: stop}
    - {when: CVA2 occupied, then: stop}
    - {when: CVE occupied, then: stop}
    - {when: F1 stop, then: caution}
  S3:
    - {when: A2 normal, then: stop}
    - {when: CVA2 occupied, then: stop}
    - {when: CVE occupied, then: stop}
    - {then: caution}       # over a reversed point
  F1:
    - {when: CVF occupied, then: stop}
    - {then: caution}       # nothing is known of the line ahead
  CVA1:                     # so N1 sees whichever track it leads to
    - {when: A1 normal, joins: CVN}
    - {when: A1 reverse, joins: CVS}
locks:
  A1: {at_stop: [N1]}
  A2: {at_stop: [N3, S3]}

drawing:
  oes: [0, 0]
  n1: [3, 0]
  wn: [5, 0]
  ws: [5, 1]
  en: [9, 0]
  es: [9, 1]
  n2: [11, 0]
  far: [14, 0]
  sal: [9, 3]
continued:
  far: {piece: CVF, at: [5, 3]}
