;;; emacs.el --- pgstep in Emacs, with lsp-mode and dap-mode  -*- lexical-binding: t -*-

;; Needs `pgstep' on PATH.  Both tools connect to what the PG* variables name, unless `pgstep-connection' is set.

(require 'lsp-mode)
(require 'dap-mode)

(defvar pgstep-connection nil
  "A PostgreSQL URL or keyword string, or nil for the PG* variables.")

(defun pgstep--connection ()
  (and pgstep-connection (list :connection pgstep-connection)))

(defun pgstep--show-status (_workspace status)
  (when-let ((text (lsp-get status :message)))
    (message "pgstep: catalog %s: %s" (lsp-get status :state) text)))

(add-to-list 'auto-mode-alist '("\\.\\(pl\\)?pgsql\\'" . sql-mode))

(lsp-register-client
 (make-lsp-client :server-id 'pgstep
                  :major-modes '(sql-mode)
                  :priority 1
                  :new-connection (lsp-stdio-connection '("pgstep" "lsp" "--stdio"))
                  :initialization-options #'pgstep--connection
                  :notification-handlers (ht ("pgstep/status" #'pgstep--show-status))))
(add-hook 'sql-mode-hook #'lsp)

(dap-register-debug-provider
 "plpgsql"
 (lambda (configuration)
   (append configuration
           (pgstep--connection)
           (list :dap-server-path '("pgstep" "dap")
                 :cwd (expand-file-name (or (lsp-workspace-root) default-directory))))))

;; pgstep's own events are for richer views.  The output buffer has the results and errors anyway.
(cl-defmethod dap-handle-event :around (event _session _body)
  (unless (string-prefix-p "pgstep/" (symbol-name event))
    (cl-call-next-method)))

(defun pgstep-debug (sql)
  "Run SQL under the debugger, and roll it back."
  (interactive "sDebug SQL: ")
  (dap-debug (list :type "plpgsql" :request "launch" :name "pgstep" :sql sql)))
