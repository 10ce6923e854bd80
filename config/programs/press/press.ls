/PROG  PRESS
/ATTR
OWNER		= MNEDITOR;
COMMENT		= "Press tending";
LINE_COUNT	= 81;
PROTECT		= READ_WRITE;
DEFAULT_GROUP	= 1,*,*,*,*;
CONTROL_CODE	= 00000000 00000000;
/MN
   1:  !Tends the press: hot stack in, ;
   2:  !finished part out. ;
   3:  UFRAME_NUM=1 ;
   4:  UTOOL_NUM=1 ;
   5:  R[1:parts made]=0 ;
   6:J P[1:home] 80% FINE ;
   7:   ;
   8:  LBL[1:next part] ;
   9:J P[2:buffer wait] 80% FINE ;
  10:  WAIT DI[1:stack ready]=ON ;
  11:  WAIT DI[2:press ready]=ON ;
  12:L P[3:buffer] 1500mm/sec FINE ;
  13:  DO[1:grip]=ON ;
  14:  WAIT DI[4:gripped]=ON ;
  15:   ;
  16:  !The stack cools from here on ;
  17:L P[4:above buffer] 1500mm/sec FINE ;
  18:J P[5:press door] 80% FINE ;
  19:L P[6:above die] 1500mm/sec FINE ;
  20:L P[7:die] 1500mm/sec FINE ;
  21:  DO[1:grip]=OFF ;
  22:  WAIT DI[4:gripped]=OFF ;
  23:  !The press waits until it is clear ;
  24:  DO[2:close press]=ON ;
  25:L P[6:above die] 1500mm/sec FINE ;
  26:L P[5:press door] 1500mm/sec FINE ;
  27:   ;
  28:  !Needles off, suction cups on ;
  29:J P[8:above rack 1] 80% FINE ;
  30:L P[9:rack 1] 1500mm/sec FINE ;
  31:  DO[3:tool release]=ON ;
  32:  WAIT    .30(sec) ;
  33:L P[8:above rack 1] 1500mm/sec FINE ;
  34:L P[10:above rack 2] 1500mm/sec FINE ;
  35:L P[11:rack 2] 1500mm/sec FINE ;
  36:  DO[3:tool release]=OFF ;
  37:  WAIT    .30(sec) ;
  38:L P[10:above rack 2] 1500mm/sec FINE ;
  39:J P[12:press wait] 80% FINE ;
  40:   ;
  41:  WAIT DI[3:press done]=ON ;
  42:  DO[2:close press]=OFF ;
  43:L P[15:press exit] 1500mm/sec FINE ;
  44:L P[13:above part] 1500mm/sec FINE ;
  45:L P[14:part] 1500mm/sec FINE ;
  46:  DO[1:grip]=ON ;
  47:  WAIT DI[4:gripped]=ON ;
  48:  DO[4:belt]=OFF ;
  49:L P[13:above part] 1500mm/sec FINE ;
  50:L P[15:press exit] 1500mm/sec FINE ;
  51:J P[16:above belt] 80% FINE ;
  52:L P[17:belt] 1500mm/sec FINE ;
  53:  DO[1:grip]=OFF ;
  54:  WAIT DI[4:gripped]=OFF ;
  55:L P[16:above belt] 1500mm/sec FINE ;
  56:   ;
  57:  !Inspection ;
  58:  DO[4:belt]=ON ;
  59:  WAIT DI[5:at camera]=ON ;
  60:  DO[4:belt]=OFF ;
  61:  DO[5:inspect]=ON ;
  62:  WAIT DI[6:inspected]=ON ;
  63:  DO[5:inspect]=OFF ;
  64:  DO[4:belt]=ON ;
  65:   ;
  66:  !Suction cups off, needles on ;
  67:J P[10:above rack 2] 80% FINE ;
  68:L P[11:rack 2] 1500mm/sec FINE ;
  69:  DO[3:tool release]=ON ;
  70:  WAIT    .30(sec) ;
  71:L P[10:above rack 2] 1500mm/sec FINE ;
  72:L P[8:above rack 1] 1500mm/sec FINE ;
  73:L P[9:rack 1] 1500mm/sec FINE ;
  74:  DO[3:tool release]=OFF ;
  75:  WAIT    .30(sec) ;
  76:L P[8:above rack 1] 1500mm/sec FINE ;
  77:J P[1:home] 80% FINE ;
  78:   ;
  79:  R[1:parts made]=R[1:parts made]+1 ;
  80:  IF R[1:parts made]<R[2:batch],JMP LBL[1] ;
  81:  DO[4:belt]=OFF ;
/POS
P[1:"home"]{
   GP1:
	UF : 1, UT : 1,
	J1=     0.000 deg,	J2=   -15.000 deg,	J3=     0.000 deg,
	J4=     0.000 deg,	J5=   -90.000 deg,	J6=     0.000 deg
};
P[2:"buffer wait"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =   815.000  mm,	Y =  1695.000  mm,	Z =   170.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[3:"buffer"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =   900.000  mm,	Y =  1600.000  mm,	Z =    26.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[4:"above buffer"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =   900.000  mm,	Y =  1600.000  mm,	Z =   200.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[5:"press door"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  1450.000  mm,	Y =     0.000  mm,	Z =   280.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[6:"above die"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  2250.000  mm,	Y =     0.000  mm,	Z =   280.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[7:"die"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  2250.000  mm,	Y =     0.000  mm,	Z =   155.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[8:"above rack 1"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  -200.000  mm,	Y = -1650.000  mm,	Z =   200.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[9:"rack 1"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  -200.000  mm,	Y = -1650.000  mm,	Z =     0.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[10:"above rack 2"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  -850.000  mm,	Y = -1650.000  mm,	Z =   200.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[11:"rack 2"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  -850.000  mm,	Y = -1650.000  mm,	Z =     0.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[12:"press wait"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  1350.000  mm,	Y =  -200.000  mm,	Z =   300.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[13:"above part"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  2250.000  mm,	Y =     0.000  mm,	Z =   260.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[14:"part"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  2250.000  mm,	Y =     0.000  mm,	Z =   155.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[15:"press exit"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =  1450.000  mm,	Y =     0.000  mm,	Z =   260.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[16:"above belt"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =   900.000  mm,	Y = -1600.000  mm,	Z =   200.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
P[17:"belt"]{
   GP1:
	UF : 1, UT : 1,		CONFIG : 'N U T, 0, 0, 0',
	X =   900.000  mm,	Y = -1600.000  mm,	Z =    15.000  mm,
	W =   180.000 deg,	P =     0.000 deg,	R =     0.000 deg
};
/END
