Import Floats List Lia Lra Psatz Hierarchy Derive AutoDerive ListNotations.
Import Xreal Interval.Interval.Interval Rdefinitions R_sqrt Rtrigo_def.

(** * Formulas as data *)

Inductive real :=
  | Int (z : Z) | Var (i : nat) | Pi | Plus (a b : real) | Times (a b : real)
  | Neg (a : real) | Inv (a : real) | Sqrt (a : real) | Exp (a : real) | Ln (a : real).

Inductive complex :=
  | Real (a : real) | Laplace | Delay (h : real)
  | Add (a b : complex) | Mul (a b : complex) | Opp (a : complex).

Record loop := Loop { num : complex; den : complex; lag : real; rate : real }.

Fixpoint rval (p : list R) (e : real) : R :=
  match e with
  | Int z => IZR z | Var i => nth i p 0 | Pi => PI
  | Plus a b => rval p a + rval p b | Times a b => rval p a * rval p b
  | Neg a => - rval p a | Inv a => / rval p a
  | Sqrt a => sqrt (rval p a) | Exp a => exp (rval p a) | Ln a => ln (rval p a)
  end.

Definition delay (h : R) (s : C) : C := cexp (- h * s)%C.

Fixpoint cval (p : list R) (s : C) (e : complex) : C :=
  match e with
  | Real a => rval p a | Laplace => s | Delay h => delay (rval p h) s
  | Add a b => cval p s a + cval p s b | Mul a b => cval p s a * cval p s b
  | Opp a => - cval p s a
  end%C.

Definition total l p tau := rval p (lag l) + rval p (rate l) * tau.
Definition char l p h s : C := (cval p s (den l) + cval p s (num l) * delay h s)%C.
Definition norm2 (z : C) := Rsqr (fst z) + Rsqr (snd z).

Lemma delay_parts h s : delay h s =
  (exp (- h * fst s) * cos (- h * snd s), exp (- h * fst s) * sin (- h * snd s)).
Proof. unfold delay, cexp; simpl. repeat (f_equal; try ring). Qed.

Lemma Cmod_norm2 z : Cmod z = sqrt (norm2 z).
Proof. unfold Cmod, norm2, Rsqr. f_equal; ring. Qed.

Lemma norm2_mult a b : norm2 (a * b)%C = norm2 a * norm2 b.
Proof. unfold norm2, Rsqr; simpl; ring. Qed.

Lemma norm2_delay h s : norm2 (delay h s) = Rsqr (exp (- h * fst s)).
Proof.
  rewrite delay_parts. unfold norm2; simpl.
  rewrite !Rsqr_mult, <- Rmult_plus_distr_l, Rplus_comm, sin2_cos2. ring.
Qed.

Lemma delay_small h s : 0 <= h -> 0 <= fst s -> Cmod (delay h s) <= 1.
Proof.
  intros Hh Hs. rewrite Cmod_norm2, norm2_delay, sqrt_Rsqr by (left; apply exp_pos).
  rewrite <- exp_0. assert (H : - h * fst s <= 0) by nra.
  destruct H as [H | ->]; [left; now apply exp_increasing | lra].
Qed.

Lemma low_gain_no_root l p h s : 0 <= h -> 0 <= fst s ->
  Cmod (cval p s (num l)) < Cmod (cval p s (den l)) -> char l p h s <> 0.
Proof.
  intros Hh Hs Low Root. set (b := (cval p s (num l) * delay h s)%C).
  assert (E : cval p s (den l) = (char l p h s - b)%C) by (unfold char, b; ring).
  rewrite E, Root in Low. unfold Cminus, b in Low. rewrite Cplus_0_l, Cmod_opp, Cmod_mult in Low.
  generalize (delay_small h s Hh Hs) (Cmod_ge_0 (cval p s (num l))). nra.
Qed.

Lemma delay_conj h s : delay h (Cconj s) = Cconj (delay h s).
Proof.
  rewrite !delay_parts. unfold Cconj; simpl.
  rewrite <- Ropp_mult_distr_r, cos_neg, sin_neg. f_equal; ring.
Qed.

Lemma cval_conj p s e : cval p (Cconj s) e = Cconj (cval p s e).
Proof.
  induction e; simpl; rewrite ?IHe1, ?IHe2, ?IHe, ?delay_conj; trivial;
    apply injective_projections; simpl; ring.
Qed.

Lemma upper_half l p h : (forall s, 0 <= fst s -> 0 <= snd s -> char l p h s <> 0) ->
  forall s, 0 <= fst s -> char l p h s <> 0.
Proof.
  intros H s Hs Root. destruct (Rle_or_lt 0 (snd s)) as [Y | Y]; [now apply (H s) |].
  apply (H (Cconj s)); simpl; try lra. unfold char in *. rewrite !cval_conj, delay_conj.
  injection Root; intros. apply injective_projections; simpl; lra.
Qed.

(** * Intervals of floating-point numbers, from the Interval library *)

Module I := Float_full.FloatIntervalFull Primitive_ops.PrimitiveFloat.
Module J := IntervalExt I.
Definition prec := Primitive_ops.PrimitiveFloat.PtoP 53.
Definition inside (x : R) (i : I.type) := contains (I.convert i) (Xreal x).
Definition value (c : float) : R := proj_val (I.convert_bound c).
Definition centre i := value (I.midpoint i).
Definition mid i := I.singleton (I.midpoint i).
Notation add := (I.add prec). Notation sub := (I.sub prec). Notation mul := (I.mul prec).
Notation sqr := (I.sqr prec). Notation inv := (I.inv prec). Notation int := (I.fromZ prec).
Definition one := int 1.
Definition half := inv (int 2).
Definition signs := I.join (int (-1)) one.
Definition positive i := match I.sign_strict i with Xgt => true | _ => false end.

Lemma positive_ok x i : inside x i -> positive i = true -> 0 < x.
Proof.
  unfold positive. generalize (I.sign_strict_correct i).
  destruct (I.sign_strict i); try easy. intros H X _. apply (H _ X).
Qed.

(* The proofs need only the properties of these, and would be slow if they looked inside. *)
Local Opaque I.convert I.add I.sub I.mul I.sqr I.inv I.neg I.abs I.sqrt I.exp I.ln I.cos I.pi
  I.fromZ
  I.meet I.join I.singleton I.midpoint I.sign_strict contains positive prec.

Ltac enclose := repeat first
  [ match goal with H : inside _ ?i |- inside _ ?i => exact H end
  | lazymatch goal with
    | |- inside _ (add _ _) => apply J.add_correct | |- inside _ (sub _ _) => apply J.sub_correct
    | |- inside _ (mul _ _) => apply J.mul_correct | |- inside _ (sqr _) => apply J.sqr_correct
    | |- inside _ (inv _) => apply J.inv_correct | |- inside _ (int _) => apply I.fromZ_correct
    | |- inside _ (I.neg _) => apply J.neg_correct | |- inside _ (I.abs _) => apply J.abs_correct
    | |- inside _ (I.exp _ _) => apply J.exp_correct | |- inside _ (I.ln _ _) => apply J.ln_correct
    | |- inside _ (I.cos _ _) => apply J.cos_correct | |- inside _ (I.pi _) => apply I.pi_correct
    | |- inside _ (I.sqrt _ _) => apply J.sqrt_correct | |- inside _ I.zero => apply J.zero_correct
    | |- inside _ (I.meet _ _) => apply I.meet_correct
    | |- inside _ (I.singleton _) => apply I.singleton_correct
    | |- inside _ (mid _) => apply I.singleton_correct
    | |- inside _ one => unfold one | |- inside _ half => unfold half
    | |- contains (I.convert ?i) (Xreal ?x) => change (inside x i)
    end ].

Lemma between a b x i j : a <= x <= b -> inside a i -> inside b j -> inside x (I.join i j).
Proof. intros. now apply (J.join_correct _ _ a b). Qed.

Lemma signs_ok t : -1 <= t <= 1 -> inside t signs.
Proof. intros H. apply (between _ _ _ _ _ H); enclose. Qed.

Lemma portion a b : Rabs a <= Rabs b -> exists t, inside t signs /\ a = t * b.
Proof.
  intros H. destruct (Req_dec b 0) as [Z | Z].
  - exists 0. split; [apply signs_ok; lra |]. revert H. split_Rabs; lra.
  - exists (a / b). assert (E : a = a / b * b) by now field. split; trivial.
    apply signs_ok. revert H. split_Rabs; nra.
Qed.

(* The library's sine loses half its digits near pi. *)
Definition quarter_turn := mul (I.pi prec) half.
Definition sine i := I.cos prec (sub quarter_turn i).

Lemma sine_ok x i : inside x i -> inside (sin x) (sine i).
Proof. intros. rewrite <- cos_shift. unfold sine, quarter_turn, Rdiv. enclose. Qed.
