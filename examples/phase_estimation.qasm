// Phase estimation to 6 bits. The gate P(2 pi 43/64) has the eigenstate |1>, so the answer is 43: 101011.
OPENQASM 2.0;
include "qelib1.inc";

qreg q[6];
qreg eigenstate[1];
creg phase[6];

x eigenstate[0];
h q[0];
h q[1];
h q[2];
h q[3];
h q[4];
h q[5];

// Qubit j controls the gate 2^j times.
cp(43*pi/32) q[0], eigenstate[0];
cp(86*pi/32) q[1], eigenstate[0];
cp(172*pi/32) q[2], eigenstate[0];
cp(344*pi/32) q[3], eigenstate[0];
cp(688*pi/32) q[4], eigenstate[0];
cp(1376*pi/32) q[5], eigenstate[0];

// The inverse QFT.
swap q[0], q[5];
swap q[1], q[4];
swap q[2], q[3];
h q[0];
cp(-pi/2) q[0], q[1];
h q[1];
cp(-pi/4) q[0], q[2];
cp(-pi/2) q[1], q[2];
h q[2];
cp(-pi/8) q[0], q[3];
cp(-pi/4) q[1], q[3];
cp(-pi/2) q[2], q[3];
h q[3];
cp(-pi/16) q[0], q[4];
cp(-pi/8) q[1], q[4];
cp(-pi/4) q[2], q[4];
cp(-pi/2) q[3], q[4];
h q[4];
cp(-pi/32) q[0], q[5];
cp(-pi/16) q[1], q[5];
cp(-pi/8) q[2], q[5];
cp(-pi/4) q[3], q[5];
cp(-pi/2) q[4], q[5];
h q[5];

measure q -> phase;
