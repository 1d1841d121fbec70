(** * Linear forms

   On a cell, a quantity is a constant plus a slope times the offset of each variable from the
   middle of the cell. The constant and the slopes are known only as intervals. With no slopes, this
   is plain interval arithmetic. *)

Definition form := (I.type * list I.type)%type.

Inductive linear : list R -> list I.type -> R -> Prop :=
  | linear_nil ds w : w = 0 -> linear ds [] w
  | linear_cons d ds k i t w v :
      inside k i -> linear ds t w -> v = k * d + w -> linear (d :: ds) (i :: t) v.

Definition holds ds (v : R) (f : form) :=
  exists c w, inside c (fst f) /\ linear ds (snd f) w /\ v = c + w.

Fixpoint add_slopes a b :=
  match a, b with [], _ => b | _, [] => a | i :: a, j :: b => add i j :: add_slopes a b end.

Fixpoint spread offsets a :=
  match offsets, a with d :: ds, i :: a => add (mul i d) (spread ds a) | _, _ => I.zero end.

Lemma add_slopes_ok ds a v : linear ds a v ->
  forall b w, linear ds b w -> linear ds (add_slopes a b) (v + w).
Proof.
  induction 1 as [ds v -> | d ds k i t v u K T IH ->]; intros b w B.
  - now rewrite Rplus_0_l.
  - inversion B; subst; simpl.
    + apply (linear_cons _ _ k _ _ v); trivial. ring.
    + eapply (linear_cons _ _ (k + _));
        [apply J.add_correct; eassumption | apply IH; eassumption | ring].
Qed.

Lemma scale_slopes_ok ds a v c j : inside c j -> linear ds a v -> linear ds (map (mul j) a) (c * v).
Proof.
  intros K. induction 1; subst; simpl; [constructor; ring |].
  apply (linear_cons _ _ (c * k) _ _ (c * w)); [enclose | trivial | ring].
Qed.

Lemma spread_ok ds a v : linear ds a v ->
  forall offsets, Forall2 inside ds offsets -> inside v (spread offsets a).
Proof.
  induction 1; intros offsets O; subst.
  - destruct offsets; simpl; enclose.
  - inversion O; subst; simpl. enclose. auto.
Qed.

Lemma taylor (f f1 f2 : R -> R) m d :
  (forall x, is_derive f x (f1 x)) -> (forall x, is_derive f1 x (f2 x)) ->
  exists t, 0 <= t <= 1 /\ f (m + d) = f m + f2 (m + t * d) * (Rsqr d * / 2) + f1 m * d.
Proof.
  intros D1 D2. set (k := f (m + d) - f m - f1 m * d).
  destruct (MVT_cor2 (fun t => f (m + t * d) + f1 (m + t * d) * d * (1 - t) + k * (1 - t) ^ 2)
    (fun t => (f2 (m + t * d) * d * d - 2 * k) * (1 - t)) 0 1) as (t & E & T); [lra | |].
  - intros t _. apply is_derive_Reals. auto_derive; [repeat split; eexists; eauto |].
    rewrite (is_derive_unique _ _ _ (D1 _)), (is_derive_unique _ _ _ (D2 _)). ring.
  - exists t. split; [lra |]. rewrite Rmult_1_l, Rmult_0_l, Rplus_0_r in E.
    assert (Z : (f2 (m + t * d) * d * d - 2 * k) * (1 - t) = 0) by (unfold k in *; lra).
    apply Rmult_integral in Z. unfold k, Rsqr in *. lra.
Qed.

Section Forms.
Variable offsets : list I.type.

Definition flat i : form := (i, []).
Definition range (a : form) := add (fst a) (spread offsets (snd a)).
Definition fadd (a b : form) : form := (add (fst a) (fst b), add_slopes (snd a) (snd b)).
Definition scale k (a : form) : form := (mul k (fst a), map (mul k) (snd a)).
Definition fneg := scale (I.neg one).
Definition offset m a := fadd (flat (I.neg m)) a.

Definition fmul (a b : form) : form :=
  (add (mul (fst a) (fst b)) (mul (spread offsets (snd a)) (spread offsets (snd b))),
   add_slopes (map (mul (fst a)) (snd b)) (map (mul (fst b)) (snd a))).

Definition fsqr (a : form) : form :=
  (add (sqr (fst a)) (sqr (spread offsets (snd a))), map (mul (add (fst a) (fst a))) (snd a)).

(* Taylor's formula, with the remainder in the constant. *)
Definition expand f0 f1 f2 d :=
  fadd (flat (add f0 (mul f2 (mul (sqr (range d)) half)))) (scale f1 d).

Definition finv (a : form) :=
  let m := mid (fst a) in let whole := inv (range a) in
  match snd a, positive (mul m (range a)) with
  | _ :: _, true =>
      let k := sqr (inv m) in expand (inv m) (I.neg k) (mul (add k k) whole) (offset m a)
  | _, _ => flat whole
  end.

Definition fexp (a : form) :=
  match snd a with
  | [] => flat (I.exp prec (range a))
  | _ => let m := mid (fst a) in let e := I.exp prec m in
         expand e e (I.exp prec (I.join m (range a))) (offset m a)
  end.

(* A cosine or a sine, from its value and its slope where the offset d is 0. *)
Definition wave f0 f1 (d : form) :=
  let whole := I.meet signs (add f0 (mul signs (range d))) in
  match snd d with [] => flat whole | _ => expand f0 f1 (I.neg whole) d end.

Definition cform := (form * form)%type.
Definition cadd (a b : cform) : cform := (fadd (fst a) (fst b), fadd (snd a) (snd b)).
Definition cmul (a b : cform) : cform :=
  (fadd (fmul (fst a) (fst b)) (fneg (fmul (snd a) (snd b))),
   fadd (fmul (fst a) (snd b)) (fmul (snd a) (fst b))).

Definition cdelay h (s : cform) : cform :=
  let size := fexp (fmul (fneg h) (fst s)) in let angle := fmul (fneg h) (snd s) in
  let m := mid (fst angle) in let d := offset m angle in
  let c := I.cos prec m in let n := sine m in
  (fmul size (wave c (I.neg n) d), fmul size (wave n c d)).

Fixpoint rform (p : list form) (e : real) : form :=
  match e with
  | Int z => flat (int z) | Var i => nth i p (flat I.zero) | Pi => flat (I.pi prec)
  | Plus a b => fadd (rform p a) (rform p b) | Times a b => fmul (rform p a) (rform p b)
  | Neg a => fneg (rform p a) | Inv a => finv (rform p a) | Exp a => fexp (rform p a)
  | Sqrt a => flat (I.sqrt prec (range (rform p a))) | Ln a => flat (I.ln prec (range (rform p a)))
  end.

Fixpoint parts p (s : cform) (e : complex) : cform :=
  match e with
  | Real a => (rform p a, flat I.zero) | Laplace => s | Delay h => cdelay (rform p h) s
  | Add a b => cadd (parts p s a) (parts p s b) | Mul a b => cmul (parts p s a) (parts p s b)
  | Opp a => let z := parts p s a in (fneg (fst z), fneg (snd z))
  end.

Fixpoint size2 p s (e : complex) : form :=
  match e with
  | Mul a b => fmul (size2 p s a) (size2 p s b)
  | _ => let z := parts p s e in fadd (fsqr (fst z)) (fsqr (snd z))
  end.

Definition gap l p s := range (fadd (size2 p s (den l)) (fneg (size2 p s (num l)))).

Definition delayed l p tau s :=
  cmul (parts p s (num l)) (cdelay (fadd (rform p (lag l)) (fmul (rform p (rate l)) tau)) s).

Variable ds : list R.
Hypothesis offsets_ok : Forall2 inside ds offsets.
Definition cholds (z : C) (f : cform) := holds ds (fst z) (fst f) /\ holds ds (snd z) (snd f).

Lemma flat_ok v i : inside v i -> holds ds v (flat i).
Proof. exists v, 0. repeat split; [trivial | now constructor | ring]. Qed.

Lemma range_ok v a : holds ds v a -> inside v (range a).
Proof. intros (c & w & ? & ? & ->). unfold range. enclose. eapply spread_ok; eauto. Qed.

Lemma fadd_ok u v a b : holds ds u a -> holds ds v b -> holds ds (u + v) (fadd a b).
Proof.
  intros (c & w & ? & ? & ->) (c' & w' & ? & ? & ->). exists (c + c'), (w + w').
  repeat split; cbn [fadd fst snd]; [enclose | now apply add_slopes_ok | ring].
Qed.

Lemma scale_ok k v i a : inside k i -> holds ds v a -> holds ds (k * v) (scale i a).
Proof.
  intros K (c & w & ? & ? & ->). exists (k * c), (k * w).
  repeat split; cbn [scale fst snd]; [enclose | now apply scale_slopes_ok | ring].
Qed.

Lemma fneg_ok v a : holds ds v a -> holds ds (- v) (fneg a).
Proof. intros. replace (- v) with (- (1) * v) by ring. apply scale_ok; [enclose | trivial]. Qed.

Lemma offset_ok v i a : holds ds v a -> holds ds (- centre i + v) (offset (mid i) a).
Proof. intros. apply fadd_ok; [apply flat_ok; enclose | trivial]. Qed.

Lemma fmul_ok u v a b : holds ds u a -> holds ds v b -> holds ds (u * v) (fmul a b).
Proof.
  intros (c & w & ? & ? & ->) (c' & w' & ? & ? & ->). exists (c * c' + w * w'), (c * w' + c' * w).
  repeat split; cbn [fmul fst snd]; [enclose; eapply spread_ok; eauto | | ring].
  apply add_slopes_ok; now apply scale_slopes_ok.
Qed.

Lemma fsqr_ok v a : holds ds v a -> holds ds (Rsqr v) (fsqr a).
Proof.
  intros (c & w & ? & ? & ->). exists (Rsqr c + Rsqr w), ((c + c) * w).
  repeat split; cbn [fsqr fst snd]; [enclose; eapply spread_ok; eauto | | unfold Rsqr; ring].
  apply scale_slopes_ok; [enclose | trivial].
Qed.

Lemma expand_ok v0 v1 v2 v f0 f1 f2 d : holds ds v d -> inside v0 f0 -> inside v1 f1 ->
  inside v2 f2 -> holds ds (v0 + v2 * (Rsqr v * / 2) + v1 * v) (expand f0 f1 f2 d).
Proof.
  intros. apply fadd_ok; [apply flat_ok; enclose; now apply range_ok | now apply scale_ok].
Qed.

Lemma finv_ok v a : holds ds v a -> holds ds (/ v) (finv a).
Proof.
  intros H. assert (V := range_ok _ _ H). unfold finv. set (m := centre (fst a)).
  destruct (snd a); [| destruct (positive _) eqn:P]; try (apply flat_ok; enclose).
  apply (positive_ok (m * v)) in P; [| enclose].
  replace (/ v) with
    (/ m + (Rsqr (/ m) + Rsqr (/ m)) * / v * (Rsqr (- m + v) * / 2) + - Rsqr (/ m) * (- m + v))
    by (unfold Rsqr; field; nra).
  apply expand_ok; [now apply offset_ok | ..]; enclose.
Qed.

Lemma fexp_ok v a : holds ds v a -> holds ds (exp v) (fexp a).
Proof.
  intros H. assert (V := range_ok _ _ H). unfold fexp. set (m := centre (fst a)).
  destruct (snd a) as [| _k _ks]; [apply flat_ok; enclose |].
  destruct (taylor exp exp exp m (- m + v)) as (t & T & E);
    try (intros; auto_derive; trivial; ring).
  replace (m + (- m + v)) with v in E by ring. rewrite E.
  apply expand_ok; [now apply offset_ok | ..]; enclose.
  assert (M : inside m (I.join (mid (fst a)) (range a))) by (apply I.join_correct; left; enclose).
  assert (W : inside v (I.join (mid (fst a)) (range a))) by (apply I.join_correct; now right).
  destruct (Rle_or_lt m v);
    [apply (contains_connected _ _ _ M W) | apply (contains_connected _ _ _ W M)]; nra.
Qed.

Lemma wave_ok (f f1 : R -> R) m v f0i f1i d :
  (forall x, is_derive f x (f1 x)) -> (forall x, is_derive f1 x (- f x)) ->
  (forall x, -1 <= f x <= 1 /\ -1 <= f1 x <= 1) ->
  holds ds (- m + v) d -> inside (f m) f0i -> inside (f1 m) f1i -> holds ds (f v) (wave f0i f1i d).
Proof.
  intros D1 D2 B H F0 F1. assert (V := range_ok _ _ H). unfold wave. set (u := - m + v) in *.
  assert (Whole : forall t, 0 <= t <= 1 ->
    inside (f (m + t * u)) (I.meet signs (add f0i (mul signs (range d))))).
  { intros t T. enclose; [apply signs_ok, B |].
    destruct (portion (f (m + t * u) - f m) u) as (k & K & E).
    - destruct (MVT_abs f f1 m (m + t * u)) as (c & -> & _); [intros; apply is_derive_Reals, D1 |].
      rewrite <- (Rmult_1_l (Rabs u)). destruct (B c) as [_ Bc].
      apply Rmult_le_compat; try apply Rabs_pos; split_Rabs; nra.
    - replace (f (m + t * u)) with (f m + k * u) by lra. enclose. }
  destruct (snd d) as [| _k _ks].
  - replace v with (m + 1 * u) by (unfold u; ring). apply flat_ok, Whole. lra.
  - destruct (taylor f f1 (fun x => - f x) m u D1 D2) as (t & T & E).
    replace v with (m + u) by (unfold u; ring). rewrite E.
    apply expand_ok; trivial. apply J.neg_correct, Whole, T.
Qed.

Ltac compose := repeat lazymatch goal with
  | H : holds _ _ ?f |- holds _ _ ?f => exact H
  | |- holds _ _ (fadd _ _) => apply fadd_ok | |- holds _ _ (fmul _ _) => apply fmul_ok
  | |- holds _ _ (fneg _) => apply fneg_ok | |- holds _ _ (finv _) => apply finv_ok
  | |- holds _ _ (fexp _) => apply fexp_ok | |- holds _ _ (offset _ _) => apply offset_ok
  | |- holds _ _ (flat _) => apply flat_ok
  end.

Lemma cmul_ok u v a b : cholds u a -> cholds v b -> cholds (u * v)%C (cmul a b).
Proof. intros [] []. split; cbn [cmul Cmult fst snd]; unfold Rminus; compose. Qed.

Lemma cdelay_ok h s hf sf : holds ds h hf -> cholds s sf -> cholds (delay h s) (cdelay hf sf).
Proof.
  intros H []. rewrite delay_parts.
  split; cbv zeta beta delta [cdelay]; cbn [fst snd]; compose;
    [eapply (wave_ok cos (fun x => - sin x)) | eapply (wave_ok sin cos)];
    compose; try (intros; auto_derive; trivial; ring);
    try (intros x; generalize (SIN_bound x) (COS_bound x); lra);
    enclose; apply sine_ok; enclose.
Qed.

Variables (p : list R) (pf : list form) (s : C) (sf : cform).
Hypothesis p_ok : Forall2 (holds ds) p pf.

Lemma rform_ok e : holds ds (rval p e) (rform pf e).
Proof.
  induction e; cbn [rval rform]; compose; enclose; try now apply range_ok.
  revert i. induction p_ok; intros []; cbn [nth]; auto; apply flat_ok; enclose.
Qed.

Hypothesis s_ok : cholds s sf.

Lemma parts_ok e : cholds (cval p s e) (parts pf sf e).
Proof.
  induction e; cbn [cval parts];
    [| exact s_ok | apply cdelay_ok, s_ok; apply rform_ok | | now apply cmul_ok |].
  - split; [apply rform_ok | apply flat_ok, J.zero_correct].
  - destruct IHe1, IHe2. split; now apply fadd_ok.
  - destruct IHe. split; now apply fneg_ok.
Qed.

Lemma size2_ok e : holds ds (norm2 (cval p s e)) (size2 pf sf e).
Proof.
  induction e; try (apply fadd_ok; apply fsqr_ok, parts_ok).
  cbn [cval size2]. rewrite norm2_mult. now apply fmul_ok.
Qed.

Lemma gap_ok l : inside (norm2 (cval p s (den l)) - norm2 (cval p s (num l))) (gap l pf sf).
Proof. apply range_ok, fadd_ok, fneg_ok; apply size2_ok. Qed.

Lemma delayed_ok l tau tf : holds ds tau tf ->
  cholds (cval p s (num l) * delay (total l p tau) s)%C (delayed l pf tf sf).
Proof.
  intros. apply cmul_ok, cdelay_ok; [apply parts_ok | | exact s_ok].
  unfold total. compose; apply rform_ok.
Qed.
End Forms.
