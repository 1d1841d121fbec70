(** * A bounded region, cell by cell

   The variables are Re s, Im s, the extra delay and the parameters. A leaf of the tree says why its
   cell has no root: the loop gain is below 1, by plain intervals (Low) or by linear forms (Under),
   or a Re F + b Im F is positive (Away a b). *)

Inductive tree := Cut (i : nat) (c : float) (below above : tree) | Low | Under | Away (a b : float).
Arguments Cut i%nat c%float below above.

Definition offsets_of := map (fun i => sub i (mid i)).

Fixpoint variables (cell : list I.type) : list form :=
  match cell with
  | [] => []
  | i :: rest => (mid i, [one]) :: map (fun f => (fst f, I.zero :: snd f)) (variables rest)
  end.

Lemma variables_ok point cell : Forall2 inside point cell ->
  exists ds, Forall2 inside ds (offsets_of cell) /\ Forall2 (holds ds) point (variables cell).
Proof.
  induction 1 as [| x i point cell X _ (ds & D & V)]; [exists []; split; constructor |].
  exists (x - centre i :: ds). split; constructor; [enclose | trivial | |].
  - exists (centre i), (x - centre i). repeat split; cbn [fst snd]; [enclose | | ring].
    apply (linear_cons _ _ 1 _ _ 0); [enclose | now constructor | ring].
  - fold variables. induction V as [| v f ? ? (c & w & ? & ? & ?)]; constructor; trivial.
    exists c, w. repeat split; trivial. apply (linear_cons _ _ 0 _ _ w); [enclose | trivial | ring].
Qed.

Lemma flats_ok point cell : Forall2 inside point cell -> Forall2 (holds []) point (map flat cell).
Proof. induction 1; constructor; auto using flat_ok. Qed.

Definition leaf l (t : tree) offsets (forms : list form) :=
  match forms, t with
  | x :: y :: tau :: p, Away a b =>
      let f := cadd (parts offsets p (x, y) (den l)) (delayed offsets l p tau (x, y)) in
      positive (range offsets
        (fadd (scale (I.singleton a) (fst f)) (scale (I.singleton b) (snd f))))
  | x :: y :: _ :: p, _ => positive (gap offsets l p (x, y))
  | _, _ => false
  end.

Fixpoint narrow (i : nat) side (cell : list I.type) :=
  match cell, i with
  | [], _ => []
  | j :: rest, O => I.meet j side :: rest
  | j :: rest, S i => j :: narrow i side rest
  end.

Fixpoint covers l t cell :=
  match t with
  | Cut i c below above =>
      covers l below (narrow i (I.lower_extent (I.singleton c)) cell) &&
      covers l above (narrow i (I.upper_extent (I.singleton c)) cell)
  | Low => leaf l t [] (map flat cell)
  | _ => leaf l t (offsets_of cell) (variables cell)
  end%bool.

Fixpoint by_gain_alone t :=
  match t with
  | Cut _ _ a b => by_gain_alone a && by_gain_alone b | Away _ _ => false | _ => true
  end%bool.

Definition no_root l t p tau s :=
  Cmod (cval p s (num l)) < Cmod (cval p s (den l)) \/
  by_gain_alone t = false /\ char l p (total l p tau) s <> 0.

Lemma leaf_ok l t ds offsets forms s tau p : Forall2 inside ds offsets ->
  Forall2 (holds ds) (fst s :: snd s :: tau :: p) forms ->
  leaf l t offsets forms = true -> no_root l t p tau s.
Proof.
  intros D V. inversion_clear V as [| ? x ? ? X V']. inversion_clear V' as [| ? y ? ? Y V].
  inversion_clear V as [| ? tf ? pf T P]. assert (S : cholds ds s (x, y)) by now split.
  assert (G : positive (gap offsets l pf (x, y)) = true -> no_root l t p tau s).
  { intros G. apply (positive_ok _ _ (gap_ok _ _ D _ _ _ _ P S l)) in G. left.
    rewrite !Cmod_norm2. apply sqrt_lt_1_alt. unfold norm2, Rsqr in *. nra. }
  destruct t; try exact G. intros H. right. split; trivial. intros Root.
  apply (positive_ok (value a * fst (char l p (total l p tau) s) +
                      value b * snd (char l p (total l p tau) s))) in H.
  - rewrite Root in H. simpl in H. lra.
  - destruct (parts_ok _ _ D _ _ _ _ P S (den l)), (delayed_ok _ _ D _ _ _ _ P S l _ _ T).
    apply (range_ok _ _ D), fadd_ok; (apply scale_ok; [enclose | now apply fadd_ok]).
Qed.

Lemma narrow_ok point cell side : Forall2 inside point cell ->
  forall i, inside (nth i point 0) side -> Forall2 inside point (narrow i side cell).
Proof. induction 1; intros [] N; constructor; auto. enclose. Qed.

Lemma covers_ok l t s tau p : forall cell, Forall2 inside (fst s :: snd s :: tau :: p) cell ->
  covers l t cell = true -> no_root l t p tau s.
Proof.
  induction t; intros cell In H;
    try (destruct (variables_ok _ _ In) as (ds & D & V); exact (leaf_ok _ _ _ _ _ _ _ _ D V H)).
  - apply andb_prop in H. destruct H as [Below Above]. unfold no_root in *. cbn [by_gain_alone].
    rewrite Bool.andb_false_iff.
    destruct (Rle_or_lt (nth i (fst s :: snd s :: tau :: p) 0) (value c)).
    + apply IHt1 in Below; [tauto |]. apply narrow_ok; trivial.
      apply (I.lower_extent_correct _ _ (value c)); [enclose | trivial].
    + apply IHt2 in Above; [tauto |]. apply narrow_ok; trivial.
      apply (I.upper_extent_correct _ _ (value c)); [enclose | now left].
  - exact (leaf_ok _ _ _ _ _ _ _ _ (Forall2_nil _) (flats_ok _ _ In) H).
Qed.

(** * Far from the origin, the gain is below 1 *)

Definition bound box e := range [] (rform [] (map flat box) e).

Lemma bound_ok p box e : Forall2 inside p box -> inside (rval p e) (bound box e).
Proof. intros. apply (range_ok _ _ (Forall2_nil _)), rform_ok; auto using flats_ok. Qed.

(* The pair (k, m) says that a modulus is in m times |s|^k. The interval u holds 1/|s|. *)
Definition lift u k (a : nat * I.type) := Nat.iter (k - fst a) (mul u) (snd a).

Fixpoint growth u box e : nat * I.type :=
  match e with
  | Real a => (O, I.abs (bound box a))
  | Laplace => (1%nat, one)
  | Delay h => (O, if positive (bound box h) then I.join I.zero one else I.nai)
  | Add a b => let x := growth u box a in let y := growth u box b in
      let k := Nat.max (fst x) (fst y) in (k, add (lift u k x) (mul signs (lift u k y)))
  | Mul a b => let x := growth u box a in let y := growth u box b in
      ((fst x + fst y)%nat, mul (snd x) (snd y))
  | Opp a => growth u box a
  end.

Definition grows (r v : R) (a : nat * I.type) := exists m, inside m (snd a) /\ v = m * r ^ fst a.

Lemma lift_ok r u v k a : 0 < r -> inside (/ r) u -> (fst a <= k)%nat -> grows r v a ->
  exists m, inside m (lift u k a) /\ v = m * r ^ k.
Proof.
  intros Hr U K (m & M & ->). unfold lift.
  replace (r ^ k) with (r ^ (k - fst a + fst a)) by (f_equal; lia).
  induction (k - fst a)%nat as [| n (m' & M' & ->)]; [now exists m |].
  exists (/ r * m'). split; [now apply J.mul_correct | simpl; field; lra].
Qed.

Lemma growth_ok u box p s e : 0 <= fst s -> 0 < Cmod s -> inside (/ Cmod s) u ->
  Forall2 inside p box -> grows (Cmod s) (Cmod (cval p s e)) (growth u box e).
Proof.
  intros X S U P. induction e; cbn [cval growth].
  - exists (Rabs (rval p a)). split; cbn [fst snd]; [enclose; now apply bound_ok |].
    rewrite Cmod_R. ring.
  - exists 1. split; cbn [fst snd]; [enclose | ring].
  - exists (Cmod (delay (rval p h) s)). split; cbn [fst snd]; [| ring].
    destruct (positive _) eqn:H; [| apply J.nai_correct].
    apply (positive_ok _ _ (bound_ok _ _ h P)) in H. apply (between 0 1); enclose.
    split; [apply Cmod_ge_0 | apply delay_small; lra].
  - set (k := Nat.max _ _). set (a := cval p s e1) in *. set (b := cval p s e2) in *.
    apply (lift_ok _ u _ k) in IHe1, IHe2; trivial; try lia.
    destruct IHe1 as (m & M & A), IHe2 as (n & N & B).
    destruct (portion (Cmod (a + b)%C - Cmod a) (Cmod b)) as (t & T & E).
    + generalize (Cmod_triangle a b) (Cmod_triangle (a + b)%C (- b)%C).
      replace (a + b + - b)%C with a by ring. rewrite Cmod_opp. split_Rabs; lra.
    + exists (m + t * n). split; cbn [fst snd]; [enclose | rewrite A, B in E; lra].
  - destruct IHe1 as (m & M & A), IHe2 as (n & N & B). exists (m * n).
    split; cbn [fst snd]; [enclose | rewrite Cmod_mult, A, B, pow_add; ring].
  - now rewrite Cmod_opp.
Qed.

Definition rolls_off l box radius :=
  let u := I.join I.zero (inv radius) in
  let d := growth u box (den l) in let n := growth u box (num l) in
  let k := Nat.max (fst d) (fst n) in
  (positive radius && positive (sub (lift u k d) (lift u k n)))%bool.

Lemma rolls_off_ok l box p s r radius : 0 <= fst s -> Forall2 inside p box -> inside r radius ->
  r <= Cmod s -> rolls_off l box radius = true -> Cmod (cval p s (num l)) < Cmod (cval p s (den l)).
Proof.
  intros X P In Far H. apply andb_prop in H. destruct H as [Hr H]. apply (positive_ok _ _ In) in Hr.
  set (u := I.join _ _) in H. set (k := Nat.max _ _) in H. assert (S : 0 < Cmod s) by lra.
  assert (U : inside (/ Cmod s) u).
  { apply (between 0 (/ r)); enclose.
    split; [left; now apply Rinv_0_lt_compat | now apply Rinv_le_contravar]. }
  assert (D := growth_ok u box p s (den l) X S U P).
  assert (N := growth_ok u box p s (num l) X S U P).
  apply (lift_ok _ u _ k) in D, N; trivial; try lia. destruct D as (d & D & ->), N as (n & N & ->).
  apply (positive_ok (d - n)) in H; [| enclose]. generalize (pow_lt _ k S). nra.
Qed.

(** * No root on or right of the axis *)

Fixpoint within (p : list R) (ranges : list (real * real)) :=
  match p, ranges with
  | [], [] => True
  | v :: p, (a, b) :: ranges => rval [] a <= v <= rval [] b /\ within p ranges
  | _, _ => False
  end.

Definition span (ends : real * real) := I.join (bound [] (fst ends)) (bound [] (snd ends)).

Lemma span_ok a b v : rval [] a <= v <= rval [] b -> inside v (span (a, b)).
Proof. intros H. apply (between _ _ _ _ _ H); apply bound_ok; constructor. Qed.

Lemma within_ok ranges : forall p, within p ranges -> Forall2 inside p (map span ranges).
Proof.
  induction ranges as [| [a b] ranges IH]; intros [| v p] H; try easy; constructor.
  apply span_ok, H. apply IH, H.
Qed.

Lemma never_negative ranges e p : within p ranges ->
  positive (bound (map span ranges) e) = true -> 0 <= rval p e.
Proof. intros P H. left. revert H. now apply positive_ok, bound_ok, within_ok. Qed.

Definition excludes l ranges last radius t :=
  let box := map span ranges in let r := I.singleton radius in let side := I.join I.zero r in
  (rolls_off l box r && covers l t (side :: side :: span (Int 0, last) :: box))%bool.

Lemma excludes_ok l ranges last radius t p tau s : excludes l ranges last radius t = true ->
  within p ranges -> 0 <= tau <= rval [] last -> 0 <= fst s -> 0 <= snd s -> no_root l t p tau s.
Proof.
  intros H P T X Y. apply andb_prop in H. destruct H as [Far Near]. apply within_ok in P.
  destruct (Rle_or_lt (value radius) (Cmod s)) as [M | M].
  - left. revert Far. apply (rolls_off_ok _ _ _ _ (value radius)); enclose; trivial.
  - assert (Q := Rmax_Cmod s). rewrite !Rabs_pos_eq in Q by trivial.
    generalize (Rmax_l (fst s) (snd s)) (Rmax_r (fst s) (snd s)); intros.
    revert Near. apply covers_ok.
    do 2 (constructor; [apply (between 0 (value radius)); [lra | enclose ..] |]).
    constructor; [now apply span_ok | trivial].
Qed.

Theorem stable_up_to l ranges last radius t : excludes l ranges last radius t = true ->
  forall p tau, within p ranges -> 0 <= tau <= rval [] last -> 0 <= rval p (lag l) ->
  0 <= rval p (rate l) -> forall s, 0 <= Re s -> char l p (total l p tau) s <> 0.
Proof.
  intros H p tau P T Lag Rate. assert (0 <= total l p tau) by (unfold total; nra).
  apply upper_half. intros s X Y.
  destruct (excludes_ok _ _ _ _ _ _ _ _ H P T X Y); [now apply low_gain_no_root | tauto].
Qed.

Theorem stable_forever l ranges radius t :
  (by_gain_alone t && excludes l ranges (Int 0) radius t)%bool = true ->
  forall p tau, within p ranges -> 0 <= tau -> 0 <= rval p (lag l) ->
  0 <= rval p (rate l) -> forall s, 0 <= Re s -> char l p (total l p tau) s <> 0.
Proof.
  intros H p tau P T Lag Rate. assert (0 <= total l p tau) by (unfold total; nra).
  apply andb_prop in H. destruct H as [G H]. apply upper_half. intros s X Y.
  destruct (excludes_ok _ _ _ _ _ p 0 s H) as [| []]; auto using low_gain_no_root;
    [simpl; lra | congruence].
Qed.

(** * A root on the axis, by the intermediate value theorem twice

   Between two frequencies the gain passes 1.
   Between two delays the phase there passes -180 degrees. *)

Definition smooth (f : R -> C) :=
  continuity (fun t => fst (f t)) /\ continuity (fun t => snd (f t)).

Ltac continuous := repeat first
  [ assumption | apply continuity_minus | apply continuity_plus | apply continuity_mult
  | apply continuity_opp | now apply continuity_const ].

Lemma smooth_on_axis p e : smooth (fun w => cval p (0, w) e).
Proof.
  induction e; cbn [cval]; try destruct IHe1, IHe2; try destruct IHe;
    [| | unfold delay, cexp | ..]; split; cbn; try solve [reg | continuous].
Qed.

Lemma passes (f : R -> R) a b : continuity f -> a <= b -> 0 < - (f a * f b) ->
  exists t, a <= t <= b /\ f t = 0.
Proof. intros H L S. destruct (IVT_cor f a b H L) as [t T]; [lra | now exists t]. Qed.

Definition turned l p tau s :=
  let d := parts [] p s (den l) in cmul [] (delayed [] l p (flat tau) s) (fst d, fneg (snd d)).

Lemma turned_ok l p pf s sf tau i : Forall2 (holds []) p pf -> cholds [] s sf -> inside tau i ->
  let z := (cval p s (num l) * delay (total l p tau) s * Cconj (cval p s (den l)))%C in
  inside (fst z) (range [] (fst (turned l pf i sf))) /\
  inside (snd z) (range [] (snd (turned l pf i sf))).
Proof.
  intros P S T z. assert (O := Forall2_nil inside). enough (H : cholds [] z (turned l pf i sf)).
  - split; apply (range_ok _ _ O); [exact (proj1 H) | exact (proj2 H)].
  - apply (cmul_ok _ _ O); [apply (delayed_ok _ _ O); auto using flat_ok |].
    destruct (parts_ok _ _ O _ _ _ _ P S (den l)) as [A B].
    split; [exact A | exact (fneg_ok _ _ _ B)].
Qed.

Definition crosses l point first last w1 w2 :=
  let p := map flat (map (bound []) point) in let at_ w := (flat I.zero, flat w) in
  let a := I.singleton w1 in let b := I.singleton w2 in let s := at_ (I.join a b) in
  let side tau := range [] (snd (turned l p (bound [] tau) s)) in
  forallb positive
    [ a; sub b a; sub (bound [] last) (bound [] first);
      I.neg (mul (gap [] l p (at_ a)) (gap [] l p (at_ b)));
      I.neg (mul (side first) (side last));
      I.neg (range [] (fst (turned l p (span (first, last)) s))) ].

Lemma opposite (b d : C) : norm2 d - norm2 b = 0 -> snd (b * Cconj d)%C = 0 ->
  fst (b * Cconj d)%C < 0 -> (d + b)%C = 0.
Proof.
  intros Size Im0 Re0. assert (M := norm2_mult b (Cconj d)). set (z := (b * Cconj d)%C) in *.
  assert (E : norm2 (Cconj d) = norm2 b) by (unfold norm2, Rsqr in *; simpl; lra).
  assert (P : 0 <= norm2 b) by (unfold norm2, Rsqr; nra).
  assert (Z : fst z = - norm2 b).
  { rewrite E in M. unfold norm2 at 1, Rsqr in M. rewrite Im0 in M. clear - M P Re0. nra. }
  apply Cmod_eq_0. rewrite Cmod_norm2, <- sqrt_0. f_equal.
  revert Z Size. unfold z, norm2, Rsqr; simpl. lra.
Qed.

Theorem root_on_axis l point first last w1 w2 : crosses l point first last w1 w2 = true ->
  let p := map (rval []) point in
  exists tau w, rval [] first < tau <= rval [] last /\ 0 < w /\
    char l p (total l p tau) (Ci * w)%C = 0.
Proof.
  intros H p. cbv beta zeta delta [crosses] in H. cbn [forallb] in H.
  rewrite !Bool.andb_true_iff in H. destruct H as (H1 & H2 & H3 & H4 & H5 & H6 & _).
  assert (O := Forall2_nil inside). assert (B := fun e => bound_ok _ _ e O).
  assert (P : Forall2 (holds []) p (map flat (map (bound []) point))).
  { apply flats_ok. unfold p. clear - B. induction point; constructor; auto. }
  assert (At : forall w i, inside w i -> cholds [] (0, w) (flat I.zero, flat i)).
  { split; apply flat_ok; cbn [fst snd]; enclose. }
  apply (positive_ok (value w1)) in H1; [| enclose].
  apply (positive_ok (value w2 - value w1)) in H2; [| enclose].
  apply (positive_ok (rval [] last - rval [] first)) in H3; [| enclose; apply B].
  destruct (passes (fun w => norm2 (cval p (0, w) (den l)) - norm2 (cval p (0, w) (num l)))
    (value w1) (value w2)) as (w & W & Gain); [| lra | |].
  { destruct (smooth_on_axis p (den l)), (smooth_on_axis p (num l)). unfold norm2, Rsqr.
    continuous. }
  { revert H4. apply positive_ok. enclose; apply (gap_ok _ _ O); trivial; apply At; enclose. }
  assert (S : cholds [] (0, w) (flat I.zero, flat (I.join (I.singleton w1) (I.singleton w2)))).
  { apply At, (between _ _ _ _ _ W); enclose. }
  set (d := cval p (0, w) (den l)) in *. set (n := cval p (0, w) (num l)) in *.
  set (z := fun tau => (n * delay (total l p tau) (0, w) * Cconj d)%C).
  assert (Z := fun tau i => turned_ok l _ _ _ _ tau i P S).
  apply (positive_ok (- (snd (z (rval [] first)) * snd (z (rval [] last))))) in H5;
    [| enclose; [exact (proj2 (Z _ _ (B first))) | exact (proj2 (Z _ _ (B last)))]].
  destruct (passes (fun tau => snd (z tau)) (rval [] first) (rval [] last)) as (tau & T & Phase);
    [clear; clearbody n d; unfold z, total, delay, cexp; cbn; reg | lra | exact H5 |].
  apply (positive_ok (- fst (z tau))) in H6; [| enclose; exact (proj1 (Z _ _ (span_ok _ _ _ T)))].
  exists tau, w. repeat split; try lra.
  - destruct T as [[| E] _]; trivial. rewrite E, Phase in H5. lra.
  - replace (Ci * w)%C with (0, w) by (apply injective_projections; simpl; ring).
    apply opposite; [| exact Phase | apply Ropp_lt_cancel; now rewrite Ropp_0].
    rewrite norm2_mult, norm2_delay. cbn [fst]. rewrite Rmult_0_r, exp_0, Rsqr_1, Rmult_1_r.
    exact Gain.
Qed.

(* Leaves a test for the kernel to run, at Qed, so that it runs only once. *)
Ltac run := vm_cast_no_check (eq_refl true).
